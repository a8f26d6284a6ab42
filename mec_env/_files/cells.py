"""Turning a table's cells into numbers, a block at a time, whatever their decimal mark."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mec_env._compiling import Array
from mec_env._files.columns import Column
from mec_env._files.text import PathLike

_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_PLAIN = re.compile(r"[0-9eE+\-.,\n]*")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}([.,' \u2019]\d{2,3})*[.,' \u2019]\d{3}([.,]\d+)?")
_EITHER = r"[+-]?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
_AMBIGUOUS = {mark: re.compile("^" + _EITHER.format(mark), re.MULTILINE) for mark in ".,"}
_PROOF = {mark: re.compile(f"^(?!{_EITHER.format(mark)}).*[{mark}]", re.MULTILINE) for mark in ".,"}
_REMEDY = "save the numbers with decimal points, commas between cells and no grouping"


def is_number(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(_tidy(cell)))


def _tidy(cell: str) -> str:
    """Without what spreadsheets add: padding, typographic signs, and the marks of a text cell."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "")
    return cell.strip().removeprefix("=").strip("'\"").removesuffix("\u00b0").strip()


class Cells:
    """Reads one file's numbers, and remembers what they show about its decimal mark."""

    def __init__(self, path: PathLike, delimiter: str) -> None:
        self._path, self._delimiter = path, delimiter
        self._proven: set[str] = set()
        self._doubts: dict[tuple[str, str], tuple[int, str]] = {}

    def numbers(self, name: str, column: Column, cells: list[str], lines: Sequence[int]) -> Array:
        if column.kind == "text":
            return np.array([cell.strip() for cell in cells])
        text = "\n".join(cells)
        if not _PLAIN.fullmatch(text) or text.count("\n") >= len(cells):
            cells = list(map(_tidy, cells))
            text = "\n".join(cells)
        values = _floats(text, cells)
        if not (good := column.allowed.holds(values)).all():
            row = int(good.argmin())
            raise ValueError(f"{self._path} line {lines[row]}: {_fault(name, column, cells[row])}")
        for mark in (mark for mark in ".," if mark in text):
            if mark not in self._proven and _PROOF[mark].search(text):
                self._proven.add(mark)
            kind = mark, column.thousands
            is_open = column.thousands != "never" and kind not in self._doubts
            if is_open and (found := _AMBIGUOUS[mark].search(text)):
                self._doubts[kind] = lines[text.count("\n", 0, found.start())], found[0]
        return values

    def check_marks(self) -> None:
        """Refuse numbers such as 1,234 unless the file shows that the mark is a decimal one."""
        for (mark, thousands), (line, cell) in sorted(self._doubts.items(), key=lambda at: at[1]):
            usual = {"."} if thousands == "possible" and self._delimiter != ";" else set()
            if {mark} != (self._proven or usual):
                raise ValueError(
                    f"{self._path} line {line}: {cell!r} may have a decimal or a thousands mark; "
                    + _REMEDY
                )


def _floats(text: str, cells: list[str]) -> Array:
    """The cells, which `text` joins, as numbers; NaN where one is none."""
    if _PLAIN.fullmatch(text) and text.count("\n") < len(cells):
        with suppress(ValueError):
            return np.array(list(map(float, text.replace(",", ".").split("\n"))))
    return np.array([float(c.replace(",", ".")) if is_number(c) else np.nan for c in cells])


def _fault(name: str, column: Column, cell: str) -> str:
    if not cell:
        return f"the {name} is missing"
    fault = f"the {name} takes {column.allowed.words}, not {cell[:40]!r}"
    if _THOUSANDS.fullmatch(cell) and not is_number(cell):
        return f"{fault}, which has thousands marks; {_REMEDY}"
    return fault
