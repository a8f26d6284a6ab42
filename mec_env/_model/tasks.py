"""A trace of tasks, whose rows are drawn whole or replayed."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.cells import whole_number
from mec_env._files.columns import Source, by_column, source_of, take_options
from mec_env._files.frames import Frame
from mec_env._files.ids import checked_ids, ids_option
from mec_env._files.table import MAX_ROWS
from mec_env._files.tasks import (
    COLUMNS,
    SIZES,
    UNIX_S,
    check_unix_seconds,
    completed,
    is_played,
    read_tasks,
)
from mec_env._frozen import FrozenTable, packed, unpacked

ROW = ("arrival_s", "user", *SIZES)
# Columns of `Trace.for_drawing`, after the two sizes.
DEADLINE_S = 2
LABEL = 3
UP_TO = 4


class Trace(FrozenTable):
    """A scenario's table of tasks. It is replayed if it has the column `arrival_s`."""

    labels: tuple[str, ...] = ()
    """The names of its classes. The column `label` holds indices into them."""
    options: Mapping[str, Any] = {"aligned": True}
    """`user_ids`; `start_s`, the given time from which `arrival_s` counts; and `aligned`, if its
    users and times are already the episode's, as in every trace that 0.3 saved."""
    signs: tuple[str, ...] = ()
    """How its scenario joins it to tracks, if that changes it. They count in its digest."""

    def __init__(
        self,
        columns: dict[str, Array],
        labels: Sequence[str] = (),
        options: Mapping[str, Any] | None = None,
        signs: Sequence[str] = (),
    ) -> None:
        super().__init__(columns, *map(repr, labels), *signs)
        self.labels = tuple(labels)
        self.options = dict(options or {})
        self.signs = tuple(signs)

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
        values = super().to_dict()
        if self.labels:
            values["label"] = [self.labels[int(k)] for k in self["label"]]
        if "start_s" in self.options:
            values["arrival_s"] = packed(self["arrival_s"] + self.options["start_s"])
        return values


def checked_tasks(
    given: Any, replayed: bool = False, set_sizes: Mapping[str, Any] | None = None
) -> Trace | None:
    """The tasks of one replay may be none at all, and may have other columns beside ours.

    `set_sizes` are the scenario's own `input_bits` or `cycles`, for a table that lacks them.
    """
    if given is None or isinstance(given, Trace):
        return given
    given, options = take_options(given, "user_ids", "start_s", "aligned")
    source = source_of("tasks", given, COLUMNS)
    if not source:
        named = _named(given, replayed)
        source = Source(Frame("tasks", list(named), list(named.values())), {})
    if replayed and isinstance(source.path, Frame) and not any(map(len, source.path.columns)):
        return Trace({name: np.zeros(0) for name in ROW})
    columns, _, layout, labels = read_tasks(source, set_sizes or ())
    _fill_sizes(columns, set_sizes or {})
    if "weight" in columns and not columns["weight"].any():
        raise ValueError("tasks: every weight is 0, so no row can be drawn")
    kept: dict[str, Any] = {}
    if "user" in columns:
        kept |= _number_users(columns, labels["user"], options.get("user_ids"))
    if "arrival_s" in columns:
        kept |= _start_clock(columns, options.get("start_s"))
    elif "start_s" in options:
        raise ValueError("tasks: start_s needs the column arrival_s")
    if checks.flag("tasks: aligned", options.get("aligned", is_played(layout))):
        kept["aligned"] = True
    return Trace(completed(columns), labels.get("label", ()), kept)


def _fill_sizes(columns: dict[str, Array], set_sizes: Mapping[str, Any]) -> None:
    rows = len(next(iter(columns.values())))
    for name, size in set_sizes.items():
        if name in columns or (name == "cycles" and "cycles_per_bit" in columns):
            raise ValueError(f"{name} comes from the rows of tasks: leave one of the two out")
        if isinstance(size, Mapping):
            raise ValueError(
                f"beside tasks, {name} takes one number, not {reprlib.repr(size)}; for sizes that "
                "differ, give the table that column"
            )
        columns[name] = np.full(rows, checks.number(name, size))


def _number_users(columns: dict[str, Array], ids: list[str], saved_ids: Any) -> dict[str, Any]:
    """Number the users as they are without tracks: ids that can be indices are those."""
    codes = columns["user"].astype(int)
    wholes = [whole_number(text) for text in ids]
    small = {whole for whole in wholes if whole is not None and whole < checks.MAX_GAINS}
    if len(small) == len(ids):
        columns["user"] = np.array(wholes, float)[codes]
    ids = [ids[code] for code in np.unique(codes)]
    ids = ids if saved_ids is None else checked_ids("tasks", saved_ids, len(ids))
    return ids_option(ids, np.unique(columns["user"]))


def _start_clock(columns: dict[str, Array], start_s: Any) -> dict[str, float]:
    """Count arrivals from `start_s`; by default from 0, and dates from the first."""
    first_s = float(columns["arrival_s"].min())
    check_unix_seconds("tasks: arrival_s", first_s)
    if start_s is None and first_s < UNIX_S:
        return {}
    up_to_first = checks.Range(f"a time from 0 to the first arrival, {first_s:.15g}", 0, first_s)
    start_s = checks.number("tasks: start_s", first_s if start_s is None else start_s, up_to_first)
    columns["arrival_s"] = (columns["arrival_s"] - start_s).round(6)
    return {"start_s": start_s}


def _named(given: Any, replayed: bool) -> dict[str, Any]:
    """A mapping's columns, or those of rows that have no titles."""
    named = {}
    if isinstance(given, Mapping):
        named = dict(given) if replayed else by_column("tasks", given, COLUMNS)
        named = {str(name): unpacked("tasks", name, values) for name, values in named.items()}
    elif hasattr(given, "__len__"):
        _check_count(len(given) if getattr(given, "ndim", 1) else 0)
        rows = checks.table("tasks", given)
        if rows.shape == (0,):
            rows = rows.reshape(0, len(ROW))
        for names in (SIZES, ROW):
            if rows.shape[1:] == (len(names),):
                named = dict(zip(names, rows.T, strict=True))
    if not named or not all(map(_is_column, named.values())):
        raise ValueError(
            "tasks takes rows of (input_bits, cycles) or of (arrival_s, user, input_bits, cycles), "
            'a CSV path, a frame, or {"input_bits": [...], "cycles": [...]} with lists of one '
            f"length, not {reprlib.repr(given)}"
        )
    if {"cycles", "cycles_per_bit"} <= set(named) and not replayed:
        raise ValueError("tasks takes cycles or cycles_per_bit, not both")
    return named


def _is_column(values: Any) -> bool:
    """An array of no axes has the method `__len__`, but no length."""
    return hasattr(values, "__len__") and getattr(values, "ndim", 1) > 0


def _check_count(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"tasks has {rows:,} rows, and holds at most {MAX_ROWS:,}; use a part")
