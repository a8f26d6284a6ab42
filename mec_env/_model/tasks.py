"""A trace of tasks, whose rows are drawn whole or replayed."""

import base64
import hashlib
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.columns import by_column, source_of
from mec_env._files.table import MAX_ROWS
from mec_env._files.tasks import COLUMNS, SIZES, read_tasks

ROW = ("arrival_s", "user", *SIZES)
_PACKED = "base64:"
_MOST_LISTED = 1000
"""Longer columns are saved packed: parsing millions of numbers as TOML would take minutes."""


class Trace(Mapping[str, Array]):
    """Read-only columns of one length. A digest stands for them in `==`, `hash` and `repr`."""

    def __init__(self, packed: Mapping[str, bytes]) -> None:
        """Takes checked columns as little-endian float64. Bytes cannot change, so copies share."""
        self._packed = dict(packed)
        digest = hashlib.sha256(" ".join(packed).encode())
        for column in packed.values():
            digest.update(column)
        self._digest = digest.hexdigest()

    def __getitem__(self, name: str) -> Array:
        return np.frombuffer(self._packed[name], "<f8")

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self['cycles']):,} tasks: {', '.join(self)}; sha256 {self._digest[:32]}>"

    def stacked(self, names: tuple[str, ...]) -> Array:
        """(tasks, len(names)): a new array of these columns."""
        return np.column_stack([self[name] for name in names])

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values that `checked_tasks` takes."""
        if len(self["cycles"]) <= _MOST_LISTED:
            return {name: column.tolist() for name, column in self.items()}
        return {name: _PACKED + base64.b64encode(it).decode() for name, it in self._packed.items()}


def checked_tasks(given: Any, replayed: bool = False) -> Trace | None:
    """The tasks of one replay may be none at all, and may have other columns beside ours."""
    if given is None or isinstance(given, Trace):
        return given
    source = source_of("tasks", given, COLUMNS)
    columns = read_tasks(source) if source else _columns(given, replayed)
    _check_count(len(columns["cycles"]))
    return Trace({name: columns.pop(name).astype("<f8").tobytes() for name in list(columns)})


def _columns(given: Any, replayed: bool) -> dict[str, Array]:
    named = {}
    if hasattr(given, "keys"):  # A data frame has keys too.
        ours = {k: v for k, v in dict(given).items() if not replayed or k in COLUMNS}
        named = by_column("tasks", ours, COLUMNS)
    elif isinstance(given, Sequence | np.ndarray):
        _check_count(len(given) if getattr(given, "ndim", 1) else 0)
        rows = checks.table("tasks", given)
        rows = rows.reshape(0, len(ROW)) if rows.shape == (0,) else rows
        if names := {(2,): SIZES, (4,): ROW}.get(rows.shape[1:]):
            named = dict(zip(names, rows.T, strict=True))
    columns = {
        name: checks.numbers(f"tasks: {name}", _unpacked(name, values), COLUMNS[name].allowed)
        for name, values in named.items()
    }
    shapes = {column.shape for column in columns.values()}
    is_whole = set(SIZES) <= set(columns) and len(shapes) == 1
    if not (is_whole and columns["cycles"].ndim == 1 and (columns["cycles"].size or replayed)):
        raise ValueError(
            "tasks takes rows of (input_bits, cycles) or of (arrival_s, user, input_bits, cycles), "
            'a CSV path, or {"input_bits": [...], "cycles": [...]} with lists of one length, '
            f"not {reprlib.repr(given)}"
        )
    return columns


def _unpacked(name: str, values: Any) -> Any:
    if not (isinstance(values, str) and values.startswith(_PACKED)):
        return values
    try:
        return np.frombuffer(base64.b64decode(values.removeprefix(_PACKED), validate=True), "<f8")
    except ValueError as error:
        raise ValueError(f"tasks: the packed {name} is damaged: {error}") from None


def _check_count(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"tasks has {rows:,} rows, and holds at most {MAX_ROWS:,}; use a part")
