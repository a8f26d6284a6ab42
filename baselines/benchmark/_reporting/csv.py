"""Tables for spreadsheets, in which a name is only ever text."""

import csv
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mec_env._internal.kernels import Array
from mec_env._internal.support import header, replacing

_ROWS_AT_ONCE = 100_000
"""Our choice: as Python's values, all rows of many episodes would take too much memory."""


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A row that lacks a key of another has an empty cell there."""
    keys = dict.fromkeys(key for row in rows for key in row)
    write_columns(path, {key: np.array([row.get(key) for row in rows], object) for key in keys})


def write_columns(path: Path, columns: Mapping[str, Array]) -> None:
    """Every row ends in the version of the format."""
    version = header("table")["format_version"]
    num_rows = len(next(iter(columns.values())))
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "format_version"])
        for first in range(0, num_rows, _ROWS_AT_ONCE):
            cells = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in columns.values()]
            writer.writerows(zip(*cells, itertools.repeat(version)))


def _cells(column: Array) -> list[Any]:
    may_hold_text = column.dtype.kind in "OU"
    return [_inert(cell) for cell in column] if may_hold_text else column.tolist()


def _inert(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, so such text gets an apostrophe."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
