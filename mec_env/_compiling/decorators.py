"""The decorators that compile every kernel of the project."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from mec_env._compiling.key import KERNELS
from mec_env._compiling.numba_private import JIT_DISABLED, KERNEL_OPTIONS, PRIVATE_OPTIONS
from mec_env._compiling.once import once

Array = NDArray[Any]
Index = Any
"""An integer of any type. Indexing with an unsigned one skips the test for a negative index."""
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", **PRIVATE_OPTIONS}
_njit: Any = numba.njit


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It must allocate nothing."""
    if JIT_DISABLED:  # Compiled code overflows and divides by zero without a word, too.
        return np.errstate(all="ignore")(function)
    KERNELS.add(function)
    return once(_njit(function, nogil=True, **_OPTIONS))


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must allocate nothing."""
    KERNELS.add(function)
    return register_jitable(forceinline=True, **KERNEL_OPTIONS, **_OPTIONS)(function)


def seldom(function: Function) -> Function:
    """A large kernel that few runs reach. Its callers share one copy, which compiles faster."""
    KERNELS.add(function)
    return register_jitable(**KERNEL_OPTIONS, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, as one that returns views of arrays must be."""
    KERNELS.add(function)
    return _njit(function, inline="always", **_OPTIONS)


def record(*fields: str | tuple[str, str]) -> np.dtype:
    """A structured type whose fields are attributes, in Python too. A bare name is a float."""
    return np.dtype((np.record, [(f, "f8") if isinstance(f, str) else f for f in fields]))


def features(*names: str) -> np.dtype:
    """A row of float32 whose columns have names: write to `array.view(it)` by attribute."""
    return record(*((name, "f4") for name in names))
