"""Checks on what users pass in. Every error names the field and what it takes."""

import difflib
import math
import re
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._settings.declaring import COUNT, FINITE, NOT_NEGATIVE, POSITIVE, Range  # noqa: F401
from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS

MAX_GAINS = 20_000_000
"""The most gains in one instance. Like the next two, it turns a slip into an error that can be
read, before the memory runs out."""
_MAX_ENVS = 1_000_000
_MAX_VECTOR_GAINS = 1_000_000_000
_NUMBER = r"[+-]?(\d[\d_]*\.?\d*|\.\d+)(e[+-]?\d+)?"
_FLAG = "true|false"
_MOST_ITEMS_SEARCHED = 1000
"""A message looks for a quoted number among so many items, so that a long list fails quickly."""
_LEAST_LIKENESS = 0.5
"""A name is suggested if difflib finds it at least so much like the one that was given."""

RANGES = {
    **{
        name: setting.takes
        for name, setting in (FIELDS | DYNAMICS).items()
        if isinstance(setting.takes, Range)
    },
    "noise_w": POSITIVE,
    "gain": Range("a linear gain of at least 0 (not dB)", 0),
}


def table(name: str, value: Any) -> Array:
    """The value as an array, with an error that names the field if its rows are ragged."""
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None


def numbers(name: str, value: Any, allowed: Range | None = None) -> Array:
    """The value as a new array, each element in the field's range."""
    allowed = allowed or RANGES[name]
    array = table(name, value)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} takes {allowed.words}, not {_shown(value, _NUMBER)}")
    good = allowed.holds(array)
    if not good.all():
        index = tuple(np.argwhere(~good)[0].tolist())
        where = f" at index {list(index)}" if index else ""
        raise ValueError(f"{name} takes {allowed.words}, not {array[index]}{where}")
    return array.astype(np.int64 if allowed.whole else np.float64, order="C")


def number(name: str, value: Any, allowed: Range | None = None) -> Any:
    """The value as one Python number in the field's range."""
    array = numbers(name, value, allowed)
    if array.ndim:
        raise ValueError(f"{name} takes one number, not {reprlib.repr(value)}")
    return array.item()


def flag(name: str, value: Any) -> bool:
    if np.asarray(value).dtype != bool or np.ndim(value):
        raise ValueError(f"{name} takes true or false, not {_shown(value, _FLAG)}")
    return bool(value)


def _shown(value: Any, meant: str) -> str:
    """The value for a message, with the cause if it is only the quotes that are wrong."""
    for item in np.asarray(value, object).flat[:_MOST_ITEMS_SEARCHED]:
        if isinstance(item, str) and re.fullmatch(meant, item.strip(), re.IGNORECASE):
            return f"{reprlib.repr(value)}: {item!r} is text; write it without quotes"
    return reprlib.repr(value)


def seed_of(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0:
        raise ValueError(f"seed takes a whole number of at least 0, not {value!r}")
    return int(value)


def known(kind: str, name: Any, names: Collection[str]) -> str:
    """The name, if it is one of `names`; else an error that suggests the nearest."""
    if isinstance(name, str) and name in names:
        return name
    lowered = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=_LEAST_LIKENESS)
    if nearest:
        hint = f"did you mean {lowered[nearest[0]]!r}?"
    elif names:
        hint = f"choose from: {', '.join(names)}"
    else:
        hint = "there are none"
    raise ValueError(f"unknown {kind} {name!r}; {hint}")


class UnknownKeywordError(TypeError, ValueError):
    """Libraries that try a keyword, as TorchRL does, look for a `TypeError` in Python's words."""


def known_keywords(kind: str, given: Iterable[str], names: Collection[str]) -> None:
    for name in given:
        try:
            known(kind, name, names)
        except ValueError as error:
            raise UnknownKeywordError(f"unexpected keyword argument {name!r}: {error}") from None


def check_size(users: int, servers: int, subchannels: int) -> None:
    gains = users * servers * subchannels
    if gains > MAX_GAINS:
        raise ValueError(
            f"num_users x num_servers x num_subchannels is {users} x {servers} x {subchannels} = "
            f"{gains:,} gains, and an instance holds at most {MAX_GAINS:,}"
        )


def check_vector_size(envs: int, shape: tuple[int, ...]) -> None:
    most = min(_MAX_ENVS, _MAX_VECTOR_GAINS // math.prod(shape))
    if envs > most:
        raise ValueError(
            f"num_envs is {envs:,}, and a vector of this scenario holds at most {most:,}: "
            f"{_MAX_ENVS:,} environments, or {_MAX_VECTOR_GAINS:,} gains in all"
        )


def check_powers(min_power_w: float, least_max_power_w: float) -> None:
    if min_power_w > least_max_power_w:
        raise ValueError(
            f"min_power_w ({min_power_w}) must not exceed max_power_w ({least_max_power_w})"
        )


def checked_action(action: Any, shape: tuple[int, ...], choices: int) -> Array:
    """The action as a new int64 array, if it has this shape and lies in `range(choices)`."""
    try:
        array = np.asarray(action)
    except ValueError:
        found = "rows of unequal length"
    else:
        if array.dtype.kind not in "iu":
            found = f"{array.dtype.name} values: {reprlib.repr(array.tolist())}"
        elif array.shape != shape:
            found = f"shape {array.shape}"
        else:
            checked = array.astype(np.int64, order="C")
            index = _first_outside(checked.ravel(), choices)
            if index < 0:
                return checked
            found = f"{array.flat[index]}"
            if shape:
                found += f" at index {index}"
    wanted = f"integers of shape {shape}" if shape else "one integer"
    raise ValueError(f"action takes {wanted} from 0 to {choices - 1}, not {found}")


def checked_actions(actions: Any, users: int, choices: int) -> Array:
    """`checked_action` for any number of actions, each in a row."""
    try:
        shape = np.shape(actions)
    except ValueError:
        raise ValueError("actions has rows of unequal length") from None
    if shape[1:] != (users,):
        raise ValueError(
            f"actions takes a row of {users} integers for each action, not shape {shape}"
        )
    return checked_action(actions, shape, choices)


@entry
def _first_outside(values: Array, choices: int) -> int:
    """The index of the first value outside `range(choices)`, or -1 if there is none."""
    for index in range(len(values)):
        if not 0 <= values[index] < choices:
            return index
    return -1
