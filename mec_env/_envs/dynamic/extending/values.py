"""Checking what an extension gives, many times a millisecond."""

import reprlib
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._settings.declaring import Range

_LARGEST = 1e100
"""Our choice: a product of three such numbers is still finite."""
ANY = Range("finite numbers", -_LARGEST, _LARGEST)
AT_LEAST_0 = Range("finite numbers of at least 0", 0.0, _LARGEST)
ABOVE_0 = Range("finite numbers above 0", 1 / _LARGEST, _LARGEST)
SEATS = Range("whole numbers of at least 0", 0.0, 2.0**53, whole=True)


def spread(name: str, value: Any, shape: tuple[int, ...], axes: str, allowed: Range) -> Array:
    """The value as a new array of this shape. `name` and `axes` are for the error, if it is bad."""
    values = np.empty(shape)
    try:
        values[...] = value
    except (TypeError, ValueError):
        found = f"shape {value.shape}" if hasattr(value, "shape") else reprlib.repr(value)
        wanted = f"numbers that broadcast to ({axes}) = {shape}" if shape else "one number"
        raise ValueError(f"{name} takes {wanted}, not {found}") from None
    index = _first_outside(values.ravel(), allowed.low, allowed.high, allowed.whole)
    if index >= 0:
        where = f" at {[int(at) for at in np.unravel_index(index, shape)]}" if shape else ""
        raise ValueError(f"{name} takes {allowed.words}, not {values.flat[index]}{where}")
    return values


def one_number(name: str, value: Any, allowed: Range) -> float:
    return spread(name, value, (), "", allowed).item()


@entry
def _first_outside(values: Array, low: float, high: float, whole: bool) -> int:
    for index, value in enumerate(values):
        if not low <= value <= high or (whole and value != np.floor(value)):
            return index
    return -1
