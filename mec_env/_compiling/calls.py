"""Calling entries many times a millisecond."""

from collections.abc import Callable
from typing import Any

import numba


class Calls(dict[Any, Callable[..., Any]]):
    """The machine code of entries, for a caller whose arguments never change their types.

    Numba works out the type of each array at each call, which costs more than a step's arithmetic.
    """

    def of(self, entry: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        if entry not in self:
            is_compiled = hasattr(entry, "compile")
            self[entry] = (
                entry.compile(tuple(map(numba.typeof, arguments))) if is_compiled else entry
            )
        return self[entry]

    def call(self, entry: Any, *arguments: Any) -> Any:
        return (self.get(entry) or self.of(entry, arguments))(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Calls, ()
