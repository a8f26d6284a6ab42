"""What a declaration says."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array


class Range(NamedTuple):
    """The finite values that a numeric field takes."""

    words: str
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False

    def holds(self, array: Array) -> Array:
        good = np.isfinite(array) & (array >= self.low) & (array <= self.high)
        return good & (array == np.floor(array)) if self.whole else good


FINITE = Range("a finite number")
POSITIVE = Range("a positive number", math.ulp(0.0))
NOT_NEGATIVE = Range("a number of at least 0", 0)
COUNT = Range("a whole number of at least 1", 1, 2**53, whole=True)


class Setting(NamedTuple):
    default: Any
    takes: Range | Collection[str] | type[bool] | None
    """A number in a range, one of some names, or a flag. None is data, which its reader checks."""
    meaning: str
    unit: str = ""
    per: str = ""
    """The "user", "server" or "task" that has a value of its own, so that it may be drawn."""
    example: Any = None
    """For a scenario file's comment. A setting that has one may be None."""
    idle: dict[str, Callable[[Any], bool]] = {}  # noqa: RUF012
    """When it does nothing: in words, and as a test of the scenario."""

    def explained(self) -> str:
        """Its meaning, with whose it is and its unit."""
        owner = f"per {self.per}: " if self.per else ""
        unit = f", in {self.unit}" if self.unit else ""
        return owner + self.meaning + unit


def beside(field: str) -> dict[str, Callable[[Any], bool]]:
    return {f"beside {field}": lambda scenario: getattr(scenario, field) is not None}


def beside_graphs(size: str, remark: str = "") -> dict[str, Callable[[Any], bool]]:
    """When the scenario's `input_bits` or `cycles` does nothing, because graphs bring their own.

    `Workflows` lists such sizes in its `replaced_sizes`, and so does any copy of its file.
    """

    def is_replaced(scenario: Any) -> bool:
        if scenario.dynamics is None or getattr(scenario, size) is None:
            return False
        extensions = scenario.dynamics["extensions"]
        if extensions is None:
            return False
        return any(
            size in getattr(extension, "replaced_sizes", ()) for extension in extensions.originals()
        )

    return {f"beside graphs that bring their own; change the {size} in those{remark}": is_replaced}


def without(setting: str) -> dict[str, Callable[[Any], bool]]:
    return {f"without {setting}": lambda scenario: scenario.dynamics[setting] is None}
