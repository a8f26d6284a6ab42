"""Checks on what users pass in. Every error names the field and what it takes."""

import difflib
import math
import re
import reprlib
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array, entry

MAX_GAINS = 20_000_000
_NUMBER, _FLAG = r"[+-]?(\d[\d_]*\.?\d*|\.\d+)(e[+-]?\d+)?", "true|false"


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
DECIBELS = Range("a number from -500 to 500", -500, 500)

RANGES = {
    "num_users": COUNT,
    "num_servers": COUNT,
    "num_subchannels": COUNT,
    "quota": COUNT,
    "area_m": Range("a positive number, up to 1e12", POSITIVE.low, 1e12),
    "min_distance_m": Range("a positive number, from 1e-12 to 1e12", 1e-12, 1e12),
    "bandwidth_hz": POSITIVE,
    "noise_dbm": DECIBELS,
    "noise_w": POSITIVE,
    "path_loss_db": Range("a loss from 0 to 500 dB", 0, 500),
    "path_loss_slope_db": Range("a loss from 0 to 100 dB a decade", 0, 100),
    "shadowing_db": Range("a deviation from 0 to 50 dB", 0, 50),
    "gain": Range("a linear gain of at least 0 (not dB)", 0),
    "max_power_w": POSITIVE,
    "min_power_w": POSITIVE,
    "amplifier_efficiency": Range("a number above 0 and at most 1", POSITIVE.low, 1),
    "input_bits": POSITIVE,
    "cycles": POSITIVE,
    "local_hz": POSITIVE,
    "server_hz": POSITIVE,
    "time_weight": Range("a number from 0 to 1", 0, 1),
    "kappa": POSITIVE,
    "merge_sites_m": NOT_NEGATIVE,
    "slot_s": Range("a number of seconds from 1e-6 to 1e6", 1e-6, 1e6),
    "duration_s": POSITIVE,
    "arrival_rate_hz": NOT_NEGATIVE,
    "burst_s": POSITIVE,
    "deadline_s": POSITIVE,
    "failure_cost": NOT_NEGATIVE,
    "speed_mps": Range("a speed from 0 to 100,000 m/s", 0, 1e5),
    "heading_deg": Range("an angle from -360 to 360 degrees", -360, 360),
    "max_gap_s": POSITIVE,
    "coherence_s": POSITIVE,
    "battery_j": NOT_NEGATIVE,
    "harvest_w": NOT_NEGATIVE,
    "cores": COUNT,
    "backhaul_bps": POSITIVE,
    "backhaul_s": NOT_NEGATIVE,
    "cloud_hz": POSITIVE,
    "cloud_bps": POSITIVE,
    "cloud_s": NOT_NEGATIVE,
    "cloud_quota": COUNT,
}


def table(name: str, value: Any) -> Array:
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None


def numbers(name: str, value: Any, allowed: Range | None = None) -> Array:
    """The value as a new array, each element in the field's range."""
    allowed, array = allowed or RANGES[name], table(name, value)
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
    for item in np.asarray(value, object).flat[:1000]:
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
    lowered = {one.lower(): one for one in names}
    nearest = [
        lowered[one] for one in difflib.get_close_matches(str(name).lower(), lowered, 1, 0.5)
    ]
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from: {', '.join(names)}"
    raise ValueError(f"unknown {kind} {name!r}; {hint if names else 'there are none'}")


class UnknownKeywordError(TypeError, ValueError):
    """Libraries that try a keyword, as TorchRL does, look for a `TypeError` in Python's words."""


def known_keywords(kind: str, given: Iterable[str], names: Collection[str]) -> None:
    for name in given:
        try:
            known(kind, name, names)
        except ValueError as error:
            raise UnknownKeywordError(f"unexpected keyword argument {name!r}: {error}") from None


def check_size(users: int, servers: int, subchannels: int) -> None:
    if (gains := users * servers * subchannels) > MAX_GAINS:
        raise ValueError(
            f"num_users x num_servers x num_subchannels is {users} x {servers} x {subchannels} = "
            f"{gains:,} gains, and an instance holds at most {MAX_GAINS:,}"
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
            found = f"{array.flat[index]}" + (f" at index {index}" if shape else "")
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
    for index in range(len(values)):
        if not 0 <= values[index] < choices:
            return index
    return -1
