"""Reading columns of numbers from a CSV file, however it was saved."""

import re
from array import array
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array
from mec_env._files.cells import Cells
from mec_env._files.columns import Source
from mec_env._files.layout import MAX_TITLE_ROWS, Form, Layout, find_layout, rows_of
from mec_env._files.text import PathLike

MAX_ROWS, MAX_BYTES = 5_000_000, 10**9
_ROWS_A_BLOCK = 20_000
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean):?", re.IGNORECASE)


class Table(NamedTuple):
    columns: dict[str, Array]
    lines: Array
    """The line on which each row stands."""
    layout: Layout


def read_table(utf8: bytes, source: Source, form: Form) -> Table:
    """The numbers in a file whose content is `utf8`."""
    path = source.path
    if (count := utf8.count(b"\n") or utf8.count(b"\r")) > MAX_ROWS + MAX_TITLE_ROWS:
        raise ValueError(
            f"{path} has {count:,} lines, and a file holds at most {MAX_ROWS:,} {form.rows}; "
            "use a part of it"
        )
    layout = find_layout(utf8, source, form)
    reader, every_line = Cells(path, layout.delimiter), array("q")
    blocks: dict[str, list[Array]] = {name: [] for name in layout.places}
    for lines, cells in _blocks(utf8, layout, path):
        every_line.extend(lines)
        for offset, name in enumerate(blocks):
            own = cells[offset :: len(blocks)]
            blocks[name].append(reader.numbers(name, form.columns[name], own, lines))
    if not every_line:
        raise ValueError(f"{path} has a header but no {form.rows}")
    reader.check_marks()
    columns = {name: np.concatenate(blocks.pop(name)) for name in layout.places}
    return Table(columns, np.asarray(every_line), layout)


def _blocks(utf8: bytes, layout: Layout, path: PathLike) -> Iterator[tuple[list[int], list[str]]]:
    """Some rows at a time: their lines, and their wanted cells in one flat list."""
    delimiter, first_line, titles, width, places = layout
    wanted = itemgetter(*places.values())
    lines: list[int] = []
    picked: list[str] = []
    last: list[str] = []
    for line, cells, is_multiline in rows_of(utf8, delimiter, path):
        if line < first_line or cells == titles:
            continue
        if len(cells) != width or is_multiline:
            _check_cells(cells, layout, f"{path} line {line}")
            cells += [""] * (width - len(cells))
        if len(lines) == _ROWS_A_BLOCK:
            yield lines, picked
            lines, picked = [], []
        lines.append(line)
        picked += wanted(cells)
        last = cells
    # A spreadsheet's summary row has numbers that would pass for data.
    if labels := [cell for cell in last if _SUMMARY.fullmatch(cell.strip())]:
        raise ValueError(f"{path} line {lines[-1]}: {labels[0]!r} marks a summary; delete that row")
    if lines:
        yield lines, picked


def _check_cells(cells: list[str], layout: Layout, where: str) -> None:
    """Refuse a row whose cells may have slipped to other columns, or swallowed other rows."""
    last_place = max(layout.places.values())
    for cell in cells:
        if any(part.count(layout.delimiter) >= last_place for part in cell.split("\n")[1:]):
            raise ValueError(f"{where}: a quote is not closed on this line")
    is_longer = any(cell.strip() for cell in cells[layout.width :])
    if is_longer and layout.titles:
        raise ValueError(
            f"{where} has {len(cells)} cells under {layout.width} titles; quote "
            f"any value that contains {layout.delimiter!r}, and give every column a title"
        )
    if not layout.titles and (is_longer or len(cells) < layout.width):
        raise ValueError(
            f"{where} has {len(cells)} cells and line {layout.first_line} has {layout.width}; "
            "where columns are given by number, every row needs as many"
        )
