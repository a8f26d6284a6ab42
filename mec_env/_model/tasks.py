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


DEADLINE_S, LABEL, UP_TO = 2, 3, 4
"""Columns of `Trace.for_drawing`."""


class Trace(Mapping[str, Array]):
    """Read-only columns of one length. A digest stands for them in `==`, `hash` and `repr`."""

    labels: tuple[str, ...] = ()
    """The names of its classes. The column `label` holds indices into them."""

    def __init__(self, packed: Mapping[str, bytes], labels: Sequence[str] = ()) -> None:
        """Takes checked columns as little-endian float64. Bytes cannot change, so copies share."""
        self._packed, self.labels = dict(packed), tuple(labels)
        digest = hashlib.sha256(" ".join([*packed, *map(repr, labels)]).encode())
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
        """Plain JSON values that `checked_tasks` takes."""
        if len(self["cycles"]) <= _MOST_LISTED:
            plain: Any = {name: column.tolist() for name, column in self.items()}
        else:
            plain = {k: _PACKED + base64.b64encode(it).decode() for k, it in self._packed.items()}
        return plain | (
            {"label": [self.labels[int(k)] for k in self["label"]]} if self.labels else {}
        )


def checked_tasks(given: Any, replayed: bool = False) -> Trace | None:
    """The tasks of one replay may be none at all, and may have other columns beside ours."""
    if given is None or isinstance(given, Trace):
        return given
    source = source_of("tasks", given, COLUMNS)
    columns = read_tasks(source) if source else _columns(given, replayed)
    _check_count(len(columns["cycles"]))
    labels: list[str] = []
    if "label" in columns:
        labels, columns["label"] = numbered(columns["label"])
    if "weight" in columns and not columns["weight"].any():
        raise ValueError("tasks: every weight is 0, so no row can be drawn")
    return Trace({k: columns.pop(k).astype("<f8").tobytes() for k in list(columns)}, labels)


def numbered(labels: Array) -> tuple[list[str], Array]:
    """The different labels in the order in which they first appear, and each one's index."""
    indices: dict[str, int] = {}
    numbers = np.array([indices.setdefault(label, len(indices)) for label in labels.tolist()])
    return list(indices), numbers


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
        if name != "label"
        else checks.table("tasks: label", values).astype(str)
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
