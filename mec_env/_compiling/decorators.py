"""The decorators that compile every kernel of the project."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from mec_env._compiling.numba_private import JIT_DISABLED, KERNEL_OPTIONS, PRIVATE_OPTIONS
from mec_env._compiling.once import once

Array = NDArray[Any]
Index = Any
"""An integer of any type. Indexing with an unsigned one skips the test for a negative index."""
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", **PRIVATE_OPTIONS}
_njit: Any = numba.njit
_checksums: dict[str, int] = {}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It must allocate nothing."""
    if JIT_DISABLED:  # Compiled code overflows and divides by zero without a word, too.
        return np.errstate(all="ignore")(function)
    # Numba checks only a function's own file before it trusts its cache. The checksum in the name
    # makes an edit to the cost model recompile the solvers too, which would else keep the old one.
    function.__qualname__ += f"_{_checksum(function):08x}"
    try:
        return once(_njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return _njit(function, nogil=True, **_OPTIONS)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must allocate nothing."""
    _checksum(function)
    return register_jitable(forceinline=True, **KERNEL_OPTIONS, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, as one that returns views of arrays must be."""
    _checksum(function)
    return _njit(function, inline="always", **_OPTIONS)


def record(*fields: str | tuple[str, str]) -> np.dtype:
    """A structured type whose fields are attributes, in Python too. A bare name is a float."""
    return np.dtype((np.record, [(f, "f8") if isinstance(f, str) else f for f in fields]))


def features(*names: str) -> np.dtype:
    """A row of float32 whose columns have names: write to `array.view(it)` by attribute."""
    return record(*((name, "f4") for name in names))


def _checksum(function: Any) -> int:
    """Covers the function's module, and every module whose kernels that one imports."""
    module = function.__module__
    if module not in _checksums:
        values = filter(callable, function.__globals__.values())
        imported = {_checksums.get(getattr(value, "__module__", ""), 0) for value in values}
        source = Path(function.__code__.co_filename).read_bytes()
        _checksums[module] = zlib.crc32(source + repr((sorted(imported), _OPTIONS)).encode())
    return _checksums[module]
