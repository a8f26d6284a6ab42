"""Laying out a table for a terminal, so that nothing in it is cut or broken inside a word.

A *grid* is the row of titles, and then the other rows. Each row starts with its name.
"""

import re
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

WIDTH = 80
_MOST_ROOM_FOR_NAMES = WIDTH // 2
"""Columns move to a further table to leave this much for the names. Longer names fold."""
_START_OF_OPTION = re.compile(r":(?=\w+=)")

Grid = Sequence[Sequence[str]]


def laid_out(grid: Grid, gap: int) -> str:
    """The names on the left, and the other columns aligned to the right, `gap` spaces apart.

    A name that does not fit beside its figures folds, or else stands on a line above them. A line
    is wider than WIDTH only if a single word, or the figures alone, need more.
    """
    name_title = grid[0][0]
    widths = _widths_of(grid)[1:]
    room = WIDTH - sum(widths) - gap * len(widths)
    room = max(room, cell_len(name_title))

    lines: list[str] = []
    folded_names = [_folded(row[0], room) for row in grid]
    name_width = max(cell_len(piece) for pieces in folded_names for piece in pieces or [""])
    for row, pieces in zip(grid, folded_names, strict=True):
        if pieces is None:
            lines += wrapped(row[0], WIDTH)
            pieces = [""]
        line = pieces[0] + _padding(pieces[0], name_width)
        for cell, width in zip(row[1:], widths, strict=True):
            line += _padding(cell, gap + width) + cell
        lines.append(line.rstrip())
        lines += pieces[1:]
    return "\n".join(lines)


def split_to_fit(grid: Grid, gap: int, most_columns: int | None = None) -> list[Grid]:
    """Grids that share the columns, in order. Each has the names, and at least one column."""
    widths = _widths_of(grid)
    room = WIDTH - min(widths[0], _MOST_ROOM_FOR_NAMES)

    groups: list[list[int]] = []
    used = 0
    for column in range(1, len(widths)):
        needed = gap + widths[column]
        if not groups or len(groups[-1]) == most_columns or used + needed > room:
            groups.append([])
            used = 0
        groups[-1].append(column)
        used += needed

    return [_with_columns(grid, [0, *group]) for group in groups]


def wrapped(text: str, width: int) -> list[str]:
    """Lines that end only at spaces. A word that is longer than `width` stays whole."""
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _folded(name: str, room: int) -> list[str] | None:
    """The name in lines that end at spaces or before options. None if those are still too long."""
    if cell_len(name) <= room:
        return [name]
    pieces = []
    for part in _START_OF_OPTION.sub("\n :", name).split("\n"):
        pieces += wrapped(part, room)
    if pieces and all(cell_len(piece) <= room for piece in pieces):
        return pieces
    return None


def _with_columns(grid: Grid, columns: list[int]) -> Grid:
    return [[row[column] for column in columns] for row in grid]


def _widths_of(grid: Grid) -> list[int]:
    """As a terminal shows them: a Chinese character, for one, takes two places."""
    return [max(map(cell_len, column)) for column in zip(*grid, strict=True)]


def _padding(text: str, width: int) -> str:
    return " " * (width - cell_len(text))
