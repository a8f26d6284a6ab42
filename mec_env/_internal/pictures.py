"""Figures. Importing this loads Matplotlib."""

from mec_env._rendering.moment import Moment
from mec_env._rendering.picture import draw, draw_moments, pixels
from mec_env._rendering.style import COLOURS, literal, save_figure
