"""Tables that are already in memory: data frames, structured arrays and lists of dicts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_env._checks import table
from mec_env._compiling import Array


class Frame(NamedTuple):
    name: str
    titles: list[str]
    columns: list[Any]

    def __str__(self) -> str:
        return self.name

    def column(self, place: int) -> Array:
        column = self.columns[place]
        values = table(self.name, column.to_numpy() if hasattr(column, "to_numpy") else column)
        if values.ndim != 1:
            raise ValueError(
                f"{self.name}: the column {self.titles[place]!r} takes one value a row"
            )
        return values


def _is_list_of_rows(given: Any) -> bool:
    if not isinstance(given, list | tuple) or not given:
        return False
    return all(isinstance(row, Mapping) for row in given)


def frame_of(name: str, given: Any) -> Frame | None:
    """A table in memory as a `Frame`, or None for anything else.

    A frame whose titles are only numbers gives None too, because it is really an array.
    """
    if hasattr(given, "iloc") and hasattr(given, "columns"):  # pandas
        if any(level not in (None, *given.columns) for level in given.index.names):
            given = given.reset_index()
        pairs = list(given.items())
    elif hasattr(given, "get_columns"):  # Polars
        pairs = [(column.name, column) for column in given.get_columns()]
    elif isinstance(given, np.ndarray) and given.dtype.names:
        pairs = [(title, np.atleast_1d(given[title])) for title in given.dtype.names]
    elif _is_list_of_rows(given):
        titles = dict.fromkeys(title for row in given for title in row)
        pairs = [(title, [row.get(title) for row in given]) for title in titles]
    else:
        return None
    if pairs and all(isinstance(title, int) for title, _ in pairs):
        return None
    return Frame(name, [str(title) for title, _ in pairs], [column for _, column in pairs])
