"""Quick copies for forks, which a planner makes by the thousand."""

from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


def shallow(value: Value) -> Value:
    """A new object with the same attributes. Unlike `copy.copy`, it skips the hooks of pickling."""
    twin = object.__new__(type(value))
    vars(twin).update(vars(value))
    return twin


def with_own_arrays(value: Any) -> Any:
    """A deep copy of arrays, and of what holds them, in a fraction of `copy.deepcopy`'s time."""
    if type(value) is np.ndarray:
        if value.dtype.names is None:
            return value.copy()
        # NumPy would copy records field by field.
        return np.ndarray(value.shape, value.dtype, value.view(np.uint8).copy())
    if isinstance(value, tuple):  # This makes a named tuple too.
        return tuple.__new__(type(value), map(with_own_arrays, value))
    if not hasattr(value, "__dict__"):
        return value
    twin = shallow(value)
    vars(twin).update({name: with_own_arrays(held) for name, held in vars(value).items()})
    return twin
