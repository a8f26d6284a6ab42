"""Reading sites from a CSV file, however it was saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from mec_env._checks import Range
from mec_env._files.text import PathLike, read_text

AXES = (("latitude", "longitude"), ("x", "y"))
_METRES = Range("a number of metres", -1e9, 1e9)
RANGES = {
    "latitude": Range("a number from -90 to 90", -90, 90),
    "longitude": Range("a number from -180 to 360", -180, 360),
    "x": _METRES,
    "y": _METRES,
}
_NAMES = {
    "latitude": r"(site)?(lat|latitude)(deg|degrees|dd|wgs84)?",
    "longitude": r"(site)?(lon|lng|long|longitude)(deg|degrees|dd|wgs84)?",
    "x": r"(x|easting)(m|metres|meters)?",
    "y": r"(y|northing)(m|metres|meters)?",
}
_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 100
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean):?", re.IGNORECASE)

Row = tuple[int, list[str]]


def axis_named(title: str) -> str | None:
    """The axis that a column's title names, in any case and with any punctuation."""
    letters = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", title).lower())
    return next((axis for axis, name in _NAMES.items() if re.fullmatch(name, letters)), None)


def read_sites(path: PathLike) -> tuple[dict[str, list[float]], list[int]]:
    """The two coordinate columns, and the line on which each site stands."""
    text = read_text(path)
    delimiter, (header_line, titles), places = _find_header(text, path)
    rows = [
        (line, cells)
        for line, cells in _rows(text, delimiter, path)
        if line > header_line and cells != titles
    ]
    if not rows:
        raise ValueError(f"{path} has a header but no sites")
    _check_widths(rows, titles, max(places.values()), delimiter, path)
    _check_last_row(rows[-1], path)
    cells = [
        (line, axis, _tidy(row[place]) if place < len(row) else "")
        for line, row in rows
        for axis, place in places.items()
    ]
    _check_marks(cells, delimiter, path)
    columns: dict[str, list[float]] = {axis: [] for axis in places}
    for line, axis, cell in cells:
        columns[axis].append(_coordinate(cell, axis, f"{path} line {line}"))
    return columns, [line for line, _ in rows]


def _rows(text: str, delimiter: str, path: PathLike) -> Iterator[Row]:
    """Rows that hold something, with the line on which each starts."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path} line {line}: {error}") from None


def _find_header(text: str, path: PathLike) -> tuple[str, Row, dict[str, int]]:
    """The delimiter, the first row that names both axes, and each axis's place in it."""
    for axes in AXES:
        for delimiter in _DELIMITERS:
            for line, titles in islice(_rows(text, delimiter, path), _MAX_TITLE_ROWS):
                named = [axis_named(title) for title in titles]
                if all(axis in named for axis in axes):
                    if twice := [axis for axis in axes if named.count(axis) > 1]:
                        raise ValueError(f"{path} line {line}: two columns name the {twice[0]}")
                    return delimiter, (line, titles), {axis: named.index(axis) for axis in axes}
    first = text.strip().partition("\n")[0][:60]
    raise ValueError(
        f"{path} needs a header that names latitude and longitude, or x and y in metres, "
        f"between commas, semicolons or tabs; "
        + (f"it starts {first!r}" if first else "it is empty")
    )


def _check_widths(
    rows: list[Row], titles: list[str], last_place: int, delimiter: str, path: PathLike
) -> None:
    """Refuse rows whose cells may have slipped to other columns, or swallowed other rows."""
    for line, cells in rows:
        if any(cell.strip() for cell in cells[len(titles) :]):
            raise ValueError(
                f"{path} line {line} has {len(cells)} cells under {len(titles)} titles; quote "
                f"any value that contains {delimiter!r}, and give every column a title"
            )
        for cell in cells:
            if any(part.count(delimiter) >= last_place for part in cell.split("\n")[1:]):
                raise ValueError(f"{path} line {line}: a quote is not closed on this line")


def _check_last_row(row: Row, path: PathLike) -> None:
    """Refuse a spreadsheet's summary row, whose numbers would pass for a site."""
    line, cells = row
    if labels := [cell for cell in cells if _SUMMARY.fullmatch(cell.strip())]:
        raise ValueError(f"{path} line {line}: {labels[0]!r} marks a summary; delete that row")


def _tidy(cell: str) -> str:
    """Without what spreadsheets add: padding, typographic signs, and the marks of a text cell."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "")
    return cell.strip().removeprefix("=").strip("'\"").removesuffix("\u00b0").strip()


def _check_marks(cells: list[tuple[int, str, str]], delimiter: str, path: PathLike) -> None:
    """Refuse metres such as 1,234 unless the file shows that the mark is a decimal one."""
    metres = [(line, cell) for line, axis, cell in cells if axis in ("x", "y")]
    proven = {
        mark for _, cell in metres if not _GROUPED.fullmatch(cell) for mark in ".," if mark in cell
    }
    if not proven and delimiter != ";":
        proven = {"."}
    for line, cell in metres:
        if _GROUPED.fullmatch(cell) and {cell[-4]} != proven:
            raise ValueError(
                f"{path} line {line}: {cell!r} may have a decimal or a thousands mark; "
                "save the numbers with decimal points, commas between cells and no grouping"
            )


def _coordinate(cell: str, axis: str, where: str) -> float:
    if not cell:
        raise ValueError(f"{where}: the {axis} is missing")
    allowed = RANGES[axis]
    if _DECIMAL.fullmatch(cell):
        value = float(cell.replace(",", "."))
        if allowed.low <= value <= allowed.high:
            return value
    raise ValueError(f"{where}: the {axis} takes {allowed.words}, not {cell[:40]!r}")
