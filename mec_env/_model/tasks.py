"""A trace of tasks, whose rows are drawn whole or replayed."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.columns import Source, by_column, source_of
from mec_env._files.frames import Frame
from mec_env._files.table import MAX_ROWS
from mec_env._files.tasks import COLUMNS, SIZES, completed, read_tasks
from mec_env._frozen import FrozenTable, unpacked

ROW = ("arrival_s", "user", *SIZES)
DEADLINE_S, LABEL, UP_TO = 2, 3, 4
"""Columns of `Trace.for_drawing`."""


class Trace(FrozenTable):
    labels: tuple[str, ...] = ()
    """The names of its classes. The column `label` holds indices into them."""

    def __init__(self, columns: dict[str, Array], labels: Sequence[str] = ()) -> None:
        super().__init__(columns, *map(repr, labels))
        self.labels = tuple(labels)

    def __repr__(self) -> str:
        return f"<{len(self['cycles']):,} tasks: {', '.join(self)}; sha256 {self._digest[:32]}>"

    def for_drawing(self) -> Array:
        """Rows of `input_bits` and `cycles`. With any of the other columns also `deadline_s`,
        `label` and the share of the weight up to the row; each 0 if it is missing."""
        if not set(self) & {"deadline_s", "label", "weight"}:
            return np.column_stack([self[name] for name in SIZES])
        none = np.zeros(len(self["cycles"]))
        up_to = np.cumsum(self["weight"] / self["weight"].max()) if "weight" in self else none
        columns = [self.get(name, none) for name in (*SIZES, "deadline_s", "label")]
        return np.column_stack([*columns, up_to / (up_to[-1] or 1)])

    def to_dict(self) -> dict[str, Any]:
        labels = {"label": [self.labels[int(k)] for k in self["label"]]} if self.labels else {}
        return super().to_dict() | labels


def checked_tasks(given: Any, replayed: bool = False) -> Trace | None:
    """The tasks of one replay may be none at all, and may have other columns beside ours."""
    if given is None or isinstance(given, Trace):
        return given
    if not (source := source_of("tasks", given, COLUMNS)):
        named = _named(given, replayed)
        source = Source(Frame("tasks", list(named), list(named.values())), {})
    if replayed and isinstance(source.path, Frame) and not any(map(len, source.path.columns)):
        return Trace({name: np.zeros(0) for name in ROW})
    columns, labels = read_tasks(source)
    if "weight" in columns and not columns["weight"].any():
        raise ValueError("tasks: every weight is 0, so no row can be drawn")
    return Trace(completed(columns), labels)


def _named(given: Any, replayed: bool) -> dict[str, Any]:
    """A mapping's columns, or those of rows that have no titles."""
    named = {}
    if isinstance(given, Mapping):
        named = dict(given) if replayed else by_column("tasks", given, COLUMNS)
        named = {str(name): unpacked("tasks", name, values) for name, values in named.items()}
    elif hasattr(given, "__len__"):
        _check_count(len(given) if getattr(given, "ndim", 1) else 0)
        rows = checks.table("tasks", given)
        rows = rows.reshape(0, len(ROW)) if rows.shape == (0,) else rows
        if names := {(2,): SIZES, (4,): ROW}.get(rows.shape[1:]):
            named = dict(zip(names, rows.T, strict=True))
    if not named or not all(
        hasattr(one, "__len__") and getattr(one, "ndim", 1) for one in named.values()
    ):
        raise ValueError(
            "tasks takes rows of (input_bits, cycles) or of (arrival_s, user, input_bits, cycles), "
            'a CSV path, a frame, or {"input_bits": [...], "cycles": [...]} with lists of one '
            f"length, not {reprlib.repr(given)}"
        )
    if {"cycles", "cycles_per_bit"} <= set(named) and not replayed:
        raise ValueError("tasks takes cycles or cycles_per_bit, not both")
    return named


def _check_count(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"tasks has {rows:,} rows, and holds at most {MAX_ROWS:,}; use a part")
