"""Per-user and per-server fields of a scenario: a number, or a way to draw one."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._frozen import FrozenDict
from mec_env._settings.declaring import Setting
from mec_env._settings.value_types import Distribution

KINDS = ("each", "choice", "uniform")


def checked_setting(name: str, setting: Setting, value: Any, owners: int) -> Any:
    """`owners` is how many users or servers there are to have a value."""
    if setting.takes is None or (value is None and setting.example is not None):
        return value
    if setting.per:
        # For what is drawn for each task, "each" lists a value for each user.
        kind_of_owners = "servers" if setting.per == "server" else "users"
        return _checked_distribution(name, value, owners, kind_of_owners)
    if isinstance(setting.takes, checks.Range):
        return checks.number(name, value)
    if isinstance(setting.takes, type):
        return checks.flag(name, value)
    return checks.known(name, value, setting.takes)


def _checked_distribution(name: str, value: Any, count: int, owners: str) -> Distribution:
    if not isinstance(value, Mapping | list | tuple) and not getattr(value, "ndim", 0):
        return checks.number(name, value)
    if not isinstance(value, Mapping) or len(value) != 1:
        raise ValueError(
            f'{name} takes a number, {{"choice": [...]}}, {{"uniform": [low, high]}} or '
            f'{{"each": [...]}}, not {reprlib.repr(value)}'
        )
    [(kind, given)] = value.items()
    checks.known(f"distribution for {name}:", kind, KINDS)
    values = checks.numbers(name, given)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name}: {kind} takes a list of numbers, not {reprlib.repr(given)}")
    if kind == "uniform" and (len(values) != 2 or values[0] > values[1]):
        raise ValueError(f"{name}: uniform takes [low, high], not {reprlib.repr(given)}")
    if kind == "each" and len(values) != count:
        raise ValueError(
            f"{name}: each takes one value for each of the {count} {owners}, not {len(values)}"
        )
    return FrozenDict({kind: tuple(values.tolist())})


def kind_and_values(distribution: Distribution) -> tuple[str, tuple[float, ...]]:
    """A number is a choice of one."""
    if isinstance(distribution, Mapping):
        return next(iter(distribution.items()))
    return "choice", (distribution,)


def table_of(distributions: Iterable[Distribution]) -> Array:
    """For kernels, a row for each: its kind, its count of values, and the values."""
    rows = [kind_and_values(distribution) for distribution in distributions]
    table = np.zeros((len(rows), 2 + max(len(values) for _, values in rows)))
    for row, (kind, values) in zip(table, rows, strict=True):
        row[: 2 + len(values)] = KINDS.index(kind), len(values), *values
    return table
