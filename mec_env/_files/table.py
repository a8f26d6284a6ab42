"""Reading columns of numbers by their titles: from a frame, or a CSV file however saved."""

import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mec_env._checks import Range
from mec_env._compiling import Array
from mec_env._files.cells import DATE_FORM, Cells, as_number, is_missing, is_number, whole_number
from mec_env._files.columns import Column, Source, letters
from mec_env._files.frames import Frame
from mec_env._files.ids import warn_of_twins
from mec_env._files.layout import MAX_TITLE_ROWS, Form, Layout, find_layout, rows_of
from mec_env._files.summaries import check_last_row, may_be_name, summary_error, summary_mark
from mec_env._files.text import PathLike, read_utf8

MAX_ROWS = 5_000_000
MAX_BYTES = 10**9
_ROWS_A_BLOCK = 20_000
_DAYS = Range("a spreadsheet's number for a date", 36_526, 54_789)  # From 2000 to 2050.
Blocks = Iterator[tuple[Sequence[int], list[Any]]]
"""Some rows at a time: their lines, and the cells of each column."""


class NoRowsError(ValueError):
    """The table has a header, and nothing under it."""


class Table(NamedTuple):
    columns: dict[str, Array]
    lines: Array
    """The line on which each row stands."""
    layout: Layout
    labels: dict[str, list[str]]
    """For a column of text, whose values are indices into these. They are sorted."""


def content_of(source: Source) -> bytes:
    """The file as UTF-8, with the lines to skip left empty. A frame has none."""
    if isinstance(source.path, Frame):
        if source.skip_lines:
            raise ValueError(f"{source.path}: skip_lines is for a file, not for a frame")
        return b""
    return without_lines(read_utf8(source.path, MAX_BYTES), source.skip_lines or 0)


def without_lines(utf8: bytes, count: int) -> bytes:
    """The text with so many first lines left empty, so that the others keep their numbers."""
    if count == 0:
        return utf8
    end = 0
    for found in islice(re.finditer(rb"\r\n?|\n|\Z", utf8), count):
        end = found.end()
    return b"\n" * count + utf8[end:]


def read_table(utf8: bytes, source: Source, form: Form) -> Table:
    """The numbers in a frame, or in a file whose content is `utf8`."""
    path = source.path
    is_frame = isinstance(source.path, Frame)
    if is_frame:
        count = max(map(len, path.columns), default=0)
    else:
        count = utf8.count(b"\n") or utf8.count(b"\r")
    if count > MAX_ROWS + MAX_TITLE_ROWS:
        raise ValueError(
            f"{path} has {count:,} lines, and a file holds at most {MAX_ROWS:,} {form.rows}; "
            "use a part of it"
        )

    # Turn the cells into numbers a block at a time, so that few texts are in memory at once.
    layout = find_layout(utf8, source, form)
    reader = Cells(source, layout.delimiter)
    every_line = array("q")
    blocks: dict[str, list[Array]] = {name: [] for name in layout.places}
    rows = _FileRows(utf8, layout, path, form)
    parts = _frame_block(path, layout) if is_frame else rows.blocks()
    if form.has_idle_rows:
        parts = _without_idle_rows(parts)
    for lines, cells in parts:
        every_line.extend(lines)
        for name, column_cells in zip(blocks, cells, strict=True):
            blocks[name].append(reader.values(name, form.columns[name], column_cells, lines))
    if not every_line:
        raise NoRowsError(f"{path} has a header but no {form.rows}")
    columns = {name: np.concatenate(blocks.pop(name)) for name in layout.places}
    line_numbers = np.asarray(every_line)
    labels = {}
    for name in list(reader.texts):
        columns[name], labels[name] = _decoded(
            reader, name, form.columns[name], columns[name], line_numbers
        )

    # Some faults show only once every row has been seen.
    reader.check_marks()
    if rows.doubtful_mark:
        check_last_row(f"{path} line {line_numbers[-1]}", rows.doubtful_mark, columns, labels)
    usable = ~np.any([np.isnan(column) for column in columns.values()], axis=0)
    if reader.faults:
        skipped = f"{np.count_nonzero(~usable):,} of {len(usable):,} rows"
        _, first_fault = min(reader.faults)
        if not usable.any():
            raise ValueError(f"none of the rows is usable; the first: {first_fault}")
        warnings.warn(f"skipped {skipped}; the first: {first_fault}", stacklevel=2)
        columns = {name: column[usable] for name, column in columns.items()}
        line_numbers = line_numbers[usable]
    for name in columns:
        if form.columns[name].kind == "id":
            warn_of_twins(labels[name], path)
        elif form.columns[name].kind in ("time", "clock") and name not in source.places:
            _warn_of_doubtful_times(source, layout, name, columns[name])
    return Table(columns, line_numbers, layout, labels)


def _warn_of_doubtful_times(source: Source, layout: Layout, name: str, times: Array) -> None:
    """The column was found by its title. Naming it says that it is the right one."""
    title = layout.titles[layout.places[name]]
    if others := [title for title in layout.unread if "time" in letters(title)]:
        doubt = f"the column {others[0]!r} is not read"
    elif layout.delimiter and _DAYS.holds(times).all() and (times != times.round(3)).any():
        doubt = f"{times[0]} looks like {_DAYS.words}; if it is one, give {DATE_FORM}"
    else:
        return
    warnings.warn(
        f'{source.path}: {doubt}. If {title!r} has the right times, give {{"file": ..., '
        f'"{name}": "{title}"}}',
        stacklevel=2,
    )


def _decoded(
    reader: Cells, name: str, column: Column, codes: Array, lines: Array
) -> tuple[Array, list[str]]:
    """Indices into the sorted labels, and those. Ids that are all numbers sort as numbers."""
    texts = list(reader.texts[name])
    known = ~np.isnan(codes)
    labels = sorted(texts)
    if column.kind == "id" and all(map(is_number, texts)):
        labels.sort(key=lambda text: (as_number(text), len(text)))
    ranks = {text: rank for rank, text in enumerate(labels)}
    values = np.array([ranks[text] for text in texts], float)
    if column.kind == "id" and texts and None not in map(whole_number, texts):
        # These may serve as indices, so they are checked as numbers are.
        _, first_rows = np.unique(codes[known], return_index=True)
        first_lines = list(lines[known][first_rows])
        numbers = reader.values(name, column._replace(kind="number"), texts, first_lines)
        values[np.isnan(numbers)] = np.nan
    codes[known] = values[codes[known].astype(int)]
    return codes, labels


def _frame_block(frame: Frame, layout: Layout) -> Blocks:
    columns = list(map(frame.column, layout.places.values()))
    if len(set(map(len, columns))) > 1:
        raise ValueError(f"{frame} takes lists of one length")
    yield range(len(columns[0])), columns


def _without_idle_rows(blocks: Blocks) -> Blocks:
    """The blocks without the rows that hold their first column alone."""
    for lines, columns in blocks:
        last = columns[-1]
        is_frame = isinstance(last, np.ndarray)
        if is_frame and (last.dtype.kind not in "iuf" or np.isnan(last).any()):
            kept = [not all(map(is_missing, row)) for row in zip(*columns[1:], strict=True)]
            lines = list(compress(lines, kept))
            columns = [column[kept] for column in columns]
        elif not is_frame and "" in last:
            kept = [any(cell.strip() for cell in row) for row in zip(*columns[1:], strict=True)]
            lines = list(compress(lines, kept))
            columns = [list(compress(column, kept)) for column in columns]
        if lines:
            yield lines, columns


class _FileRows:
    """The rows under a file's header."""

    def __init__(self, utf8: bytes, layout: Layout, path: PathLike, form: Form) -> None:
        self._utf8 = utf8
        self._layout = layout
        self._path = path
        self._form = form
        self.doubtful_mark: str | None = None
        """Once all rows are read: a word in the last that may mark a summary, or be a name."""

    def blocks(self) -> Blocks:
        delimiter, first_line, titles, width, places = self._layout
        wanted = itemgetter(*places.values())
        lines: list[int] = []
        picked: list[Any] = []
        last: list[str] = []
        for line, cells, is_multiline in rows_of(self._utf8, delimiter, self._path):
            if line < first_line or cells == titles:
                continue
            if len(cells) != width or is_multiline:
                _check_cells(cells, self._layout, f"{self._path} line {line}")
                cells += [""] * (width - len(cells))
            if len(lines) == _ROWS_A_BLOCK:
                yield lines, self._by_column(picked)
                lines = []
                picked = []
            lines.append(line)
            if len(places) == 1:  # Then itemgetter gives the cell itself, and no tuple.
                picked.append(wanted(cells))
            else:
                picked += wanted(cells)
            last = cells
        if lines:
            self._look_for_summary(last, lines[-1])
            yield lines, self._by_column(picked)

    def _by_column(self, picked: list[str]) -> list[list[str]]:
        """`picked` has the wanted cells of one row after another."""
        count = len(self._layout.places)
        return [picked[offset::count] for offset in range(count)]

    def _look_for_summary(self, cells: list[str], line: int) -> None:
        mark = summary_mark(cells)
        if mark is None:
            return
        has_name = any(
            self._form.columns[name].kind == "text" and cells[place].strip()
            for name, place in self._layout.places.items()
        )
        if not has_name or not may_be_name(mark):
            raise summary_error(f"{self._path} line {line}", mark)
        self.doubtful_mark = mark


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
