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


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A row that lacks a key of another has an empty cell there."""
    keys = dict.fromkeys(key for row in rows for key in row)
    write_columns(path, {key: np.array([row.get(key) for row in rows], object) for key in keys})


def write_columns(path: Path, columns: Mapping[str, Array]) -> None:
    """A spreadsheet runs a cell that starts like a formula, so such text gets an apostrophe."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
        return f"'{cell}" if formula else cell

    version = itertools.repeat(header("table")["format_version"])
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "format_version"])
        for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
            parts = [column[first : first + _ROWS_AT_ONCE] for column in columns.values()]
            cells = [
                map(inert, part) if part.dtype.kind in "OU" else part.tolist() for part in parts
            ]
            writer.writerows(zip(*cells, version, strict=False))
