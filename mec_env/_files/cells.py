"""Turning a table's cells into numbers, a block at a time: decimals, dates and labels."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mec_env._compiling import Array
from mec_env._files.columns import Column, Source

_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_PLAIN = re.compile(r"[0-9eE+\-.,\n]*")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}([.,' \u2019]\d{2,3})*[.,' \u2019]\d{3}([.,]\d+)?")
_EITHER = r"[+-]?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
"""With a mark filled in: a number such as 1,234, whose mark may be for decimals or thousands."""
_AMBIGUOUS = {mark: re.compile("^" + _EITHER.format(mark), re.MULTILINE) for mark in ".,"}
_PROOF = {mark: re.compile(f"^(?!{_EITHER.format(mark)}).*[{mark}]", re.MULTILINE) for mark in ".,"}
"""Any other number with that mark, such as 1,5, proves that it is the decimal one."""
_EXACT_BELOW = 2**53
"""A float holds every whole number below this."""
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
DATE_FORM = "a date written as 2021-03-04 08:00:00, with the year first"
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d):(\d\d(?:\.\d*)?)")
_MISSING = ("", "nan", "nat", "n/a", "na", "<na>", "null", "#n/a", "?")
_BLANKS = ("", "-", "--", "\u2013", "\u2014", "none", "null", "nan", "na", "n/a", "<na>")
BLANK = -np.inf
"""Stands for a cell that may be blank, and is. NaN would mark its row as unusable."""
_REMEDY = "save the numbers with decimal points, commas between cells and no grouping"


def is_number(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(_tidy(cell)))


def is_missing(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in _MISSING


def is_blank(cell: Any) -> bool:
    """Whether the cell says that there is nothing. A question mark only says that nobody knows."""
    return _tidy(str(cell)).lower() in _BLANKS


def as_number(cell: str) -> float:
    """The cell as a number, or NaN if it is not one."""
    return float(cell.replace(",", ".")) if is_number(cell) else np.nan


def whole_number(text: str) -> int | None:
    """What an id such as 7, 007 or 7.0 counts, if a float can hold that exactly."""
    value = as_number(text)
    return int(value) if value.is_integer() and abs(value) < _EXACT_BELOW else None


def clock_seconds(cell: str) -> str:
    """SUMO's hours:minutes:seconds, after any days, as seconds. Other text stays as it is."""
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        return cell
    days, hours, minutes, seconds = map(float, found.groups("0"))
    return repr(((24 * days + hours) * 60 + minutes) * 60 + seconds)


def _tidy(cell: str) -> str:
    """Without what spreadsheets add: padding, typographic signs, and the marks of a text cell."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "")
    return cell.strip().removeprefix("=").strip("'\"").removesuffix("\u00b0").strip()


class Cells:
    """Reads one table's cells, and remembers what they show about its decimal mark."""

    def __init__(self, source: Source, delimiter: str) -> None:
        self._source = source
        self._delimiter = delimiter
        self._where = f"{source.path} {'line' if delimiter else 'row'}"
        self._proven: set[str] = set()
        """The marks that some number has shown to be decimal ones."""
        self._doubts: dict[tuple[str, str], tuple[int, str]] = {}
        """By mark and `Column.thousands`: the line and the text of the first ambiguous number."""
        self._dated: dict[str, bool] = {}
        """Whether each column of times holds dates, as its first cell shows."""
        self.texts: dict[str, dict[str, int]] = {}
        """For a column of text, the number that stands for each."""
        self.faults: list[tuple[int, str]] = []
        """If unusable rows are skipped: some lines, each with its fault."""

    def values(self, name: str, column: Column, cells: Any, lines: Sequence[int]) -> Array:
        """A list of texts, or a frame's column, as numbers. One that is skipped is NaN."""
        is_text = column.kind in ("id", "text")
        factor = self._source.factors.get(name, 1.0)
        if isinstance(cells, np.ndarray) and name.endswith("_s") and _are_durations(cells):
            cells = self._durations(name, cells, factor)
            factor = 1.0
        if isinstance(cells, np.ndarray) and column.kind == "id" and cells.dtype.kind == "f":
            cells = self._float_ids(name, cells)
        if isinstance(cells, np.ndarray) and (is_text or cells.dtype.kind not in "iuf"):
            shown = cells.astype(str) if cells.dtype.kind in "MS" else cells
            cells = ["" if cell is None else str(cell) for cell in shown.tolist()]
        if is_text:
            values = self._codes(name, cells, column.kind == "id")
        elif isinstance(cells, np.ndarray):
            values = cells.astype(float)
        elif column.kind in ("time", "clock") and self._are_dates(name, cells):
            values = np.array(list(map(_seconds, cells)))
        elif column.kind == "clock":
            values = self._numbers(column, list(map(clock_seconds, cells)), lines)
        else:
            values = self._numbers(column, cells, lines)
        with np.errstate(over="ignore"):
            values = values * factor
        good = np.isfinite(values) if is_text else column.allowed.holds(values)
        if column.may_be_blank:
            blank = np.array([is_blank(cell) for cell in cells], bool)
            values[blank] = BLANK
            good |= blank
        if not good.all():
            row = int(good.argmin())
            words = DATE_FORM if self._dated.get(name) else column.allowed.words
            fault = f"{self._where} {lines[row]}: {_fault(name, words, _tidy(str(cells[row])))}"
            if not self._source.skip_unusable:
                raise ValueError(fault)
            self.faults.append((lines[row], fault))
        return np.where(good, values, np.nan)

    def _durations(self, name: str, cells: Array, factor: float) -> Array:
        """In seconds. A factor may only say what their own unit is."""
        if cells.dtype.kind != "m":
            cells = np.array([None if is_missing(cell) else cell for cell in cells], "m8[us]")
        unit = np.datetime_data(cells.dtype)[0]
        second = np.timedelta64(1, "s")
        if factor not in (1, np.timedelta64(1, unit) / second):  # type: ignore[call-overload]
            raise ValueError(f"{self._source.path}: the {name} holds durations: give no factor")
        return cells / second

    def _float_ids(self, name: str, cells: Array) -> list[str]:
        """A frame's 7.0 is a file's 7."""
        is_whole = (cells == np.floor(cells)) & (np.abs(cells) < _EXACT_BELOW)
        doubtful = cells[~is_whole & np.isfinite(cells)]
        if doubtful.size:
            warnings.warn(
                f"{self._source.path}: the {name} {doubtful[0]} is a float, which cannot tell 0.1 "
                "from 0.10 or long ids apart; read the column as text, or pass the file itself",
                stacklevel=2,
            )
        pairs = zip(cells.tolist(), is_whole.tolist(), strict=True)
        return [str(int(cell) if whole else cell) for cell, whole in pairs]

    def _codes(self, name: str, cells: list[str], is_id: bool) -> Array:
        """A number for each distinct text, in the order in which they are met; NaN if missing."""
        texts = self.texts.setdefault(name, {})
        codes = {}
        for cell in dict.fromkeys(cells):
            text = _tidy(cell) if is_number(cell) else " ".join(cell.split())
            if is_id:
                text = unicodedata.normalize("NFKC", text)
            codes[cell] = np.nan if is_missing(text) else texts.setdefault(text, len(texts))
        return np.array(list(map(codes.get, cells)), float)

    def _are_dates(self, name: str, cells: list[str]) -> bool:
        """The first cell that holds anything decides it for the whole column."""
        if name in self._dated:
            return self._dated[name]
        first = next((text for text in map(_tidy, cells) if text), "")
        if not first:
            return False
        self._dated[name] = bool(_DATE.match(first))
        if self._dated[name] and self._source.factors.get(name, 1) != 1:
            raise ValueError(f"{self._source.path}: the {name} holds dates, which take no factor")
        return self._dated[name]

    def _numbers(self, column: Column, cells: list[str], lines: Sequence[int]) -> Array:
        # Joined into one text, a whole block is searched at once, and not cell by cell.
        text = "\n".join(cells)
        if not _PLAIN.fullmatch(text) or text.count("\n") >= len(cells):
            cells = list(map(_tidy, cells))
            text = "\n".join(cells)
        values = _floats(text, cells)
        if np.isnan(values).any():  # What is no number proves nothing.
            text = "\n".join(cell if is_number(cell) else "" for cell in cells)
        for mark in ".,":
            if mark in text:
                self._note_mark(mark, column, text, lines)
        return values

    def _note_mark(self, mark: str, column: Column, text: str, lines: Sequence[int]) -> None:
        """Remember whether these cells prove a mark to be the decimal one, or leave it in doubt."""
        if mark not in self._proven and _PROOF[mark].search(text):
            self._proven.add(mark)
        kind = (mark, column.thousands)
        if column.thousands == "never" or kind in self._doubts:
            return
        found = _AMBIGUOUS[mark].search(text)
        if found:
            row = text.count("\n", 0, found.start())
            self._doubts[kind] = (lines[row], found[0])

    def check_marks(self) -> None:
        """Refuse numbers such as 1,234 unless the file shows that the mark is a decimal one."""
        by_line = sorted(self._doubts.items(), key=lambda doubt: doubt[1])
        for (mark, thousands), (line, cell) in by_line:
            decimal_marks = self._proven
            if not decimal_marks and thousands == "possible" and self._delimiter != ";":
                decimal_marks = {"."}  # Without any proof, the point is the usual one.
            if decimal_marks != {mark}:
                raise ValueError(
                    f"{self._where} {line}: {cell!r} may have a decimal or a thousands mark; "
                    + _REMEDY
                )


def _are_durations(cells: Array) -> bool:
    if cells.dtype.kind != "O":
        return cells.dtype.kind == "m"
    return all(isinstance(cell, timedelta | np.timedelta64) or is_missing(cell) for cell in cells)


def _floats(text: str, cells: list[str]) -> Array:
    """The cells, which `text` joins, as numbers; NaN where one is none."""
    if _PLAIN.fullmatch(text) and text.count("\n") < len(cells):
        with suppress(ValueError):
            return np.array(list(map(float, text.replace(",", ".").split("\n"))))
    return np.array(list(map(as_number, cells)))


def _seconds(cell: str) -> float:
    """A date as seconds since 1970, or NaN. A date without a zone is taken as UTC."""
    text = _tidy(cell)
    if not _DATE.match(text):
        return np.nan
    try:
        moment = datetime.fromisoformat(text.replace("/", "-").removesuffix(" UTC"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return np.nan


def _fault(name: str, words: str, cell: str) -> str:
    if is_missing(cell):
        return f"the {name} is missing"
    fault = f"the {name} takes {words}, not {cell[:40]!r}"
    if _THOUSANDS.fullmatch(cell) and not is_number(cell):
        return f"{fault}, which has thousands marks; {_REMEDY}"
    return fault
