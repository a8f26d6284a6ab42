"""What all our figures share."""

from pathlib import Path

from matplotlib.figure import Figure

from mec_env._files.formats import replacing
from mec_env._files.text import PathLike

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
"""Okabe and Ito's palette for colour-blind readers. Shape or dashes always repeat the colour."""


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110, format=Path(path).suffix[1:] or "png")
