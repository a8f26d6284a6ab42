"""Values that a frozen scenario can hold."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np

_PACKED = "base64:"
_MOST_LISTED = 1000
"""Longer columns are saved packed: parsing millions of numbers as TOML would take minutes."""


class FrozenDict(dict[str, Any]):
    """A dict that a frozen scenario can hold and hash, and that JSON still writes."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a Scenario is frozen: make another with its replace()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class FrozenList(list[Any]):
    """A list that cannot change, nor can anything in it, so that deep copies share it.

    It equals a plain list, and JSON writes it as one. `frozen` makes it.
    """

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this list is frozen, because copies share it: make a new one")

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __deepcopy__(self, memo: dict[int, Any]) -> "FrozenList":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenList, (list(self),)


def frozen(value: Any) -> Any:
    """An equal value in which no list and no dict can change. It takes what JSON can hold."""
    if isinstance(value, FrozenList):
        return value
    if isinstance(value, list):
        return FrozenList(map(frozen, value))
    if isinstance(value, dict):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    return value


class FrozenTable(Mapping[str, Any]):
    """Read-only columns of numbers. A digest stands for them in `==`, `hash` and `repr`."""

    options: Mapping[str, Any] = {}
    """What is saved beside the columns, so that they are read again as they were."""

    def __init__(self, columns: dict[str, Any], *more: str) -> None:
        """It empties `columns`, to save memory. Bytes cannot change, so copies share them."""
        self._packed: dict[str, bytes] = {}
        for name in list(columns):
            self._packed[name] = np.asarray(columns.pop(name), "<f8").tobytes()
        digest = hashlib.sha256(" ".join([*self._packed, *more]).encode())
        for column in self._packed.values():
            digest.update(column)
        self._digest = digest.hexdigest()

    def __getitem__(self, name: str) -> Any:
        return np.frombuffer(self._packed[name], "<f8")

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrozenTable) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{', '.join(self)}; sha256 {self._digest[:32]}>"

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which `unpacked` reads."""
        return {name: packed(column) for name, column in self.items()} | dict(self.options)


def packed(column: Any) -> Any:
    """A column as a file holds it: a list if it is short, and else its bytes as text."""
    if len(column) <= _MOST_LISTED:
        return column.tolist()
    return _PACKED + base64.b64encode(column.astype("<f8").tobytes()).decode()


def unpacked(field: str, name: str, values: Any) -> Any:
    """The column that `packed` wrote as text. Any other value comes back as it is."""
    if not (isinstance(values, str) and values.startswith(_PACKED)):
        return values
    try:
        return np.frombuffer(base64.b64decode(values.removeprefix(_PACKED), validate=True), "<f8")
    except ValueError as error:
        raise ValueError(f"{field}: the packed {name} is damaged: {error}") from None
