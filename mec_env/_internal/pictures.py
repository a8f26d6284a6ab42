"""Figures. Importing this loads Matplotlib."""

from mec_env._rendering.picture import draw
from mec_env._rendering.style import COLOURS, literal, save_figure
