"""The decorators that compile every kernel of the project."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Index = Any
"""An integer of any type. Indexing with an unsigned one skips the test for a negative index."""
Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (`_nrt`) nothing counts references, which would else cost more than the
# arithmetic. So the caller owns all memory, and passes scratch arrays in.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = numba.njit
_intrinsic: Any = numba.extending.intrinsic
_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
_checksums: dict[str, int] = {}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It must allocate nothing."""
    if _DISABLED:  # Compiled code overflows and divides by zero without a word, too.
        return np.errstate(all="ignore")(function)
    # Numba checks only a function's own file before it trusts its cache. The checksum in the name
    # makes an edit to the cost model recompile the solvers too, which would else keep the old one.
    function.__qualname__ += f"_{_checksum(function):08x}"
    try:
        return _njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return _njit(function, nogil=True, **_OPTIONS)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must allocate nothing."""
    _checksum(function)
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, as one that returns views of arrays must be."""
    _checksum(function)
    return _njit(function, inline="always", **_OPTIONS)


def record(*fields: str | tuple[str, str]) -> np.dtype:
    """A structured type whose fields are attributes, in Python too. A bare name is a float."""
    return np.dtype((np.record, [(f, "f8") if isinstance(f, str) else f for f in fields]))


def _checksum(function: Any) -> int:
    """Covers the function's module, and every module whose kernels that one imports."""
    module = function.__module__
    if module not in _checksums:
        values = filter(callable, function.__globals__.values())
        imported = {_checksums.get(getattr(value, "__module__", ""), 0) for value in values}
        source = Path(function.__code__.co_filename).read_bytes()
        _checksums[module] = zlib.crc32(source + repr(sorted(imported)).encode())
    return _checksums[module]


@_intrinsic
def _flat(typing_context: Any, array: Any) -> Any:
    """A contiguous array as one axis, over which loops vectorise. `reshape` would call into C."""
    if array.layout != "C":
        return None
    line = array.copy(ndim=1)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(line)(context, builder)
        axis = {"shape": [whole.nitems], "strides": [whole.itemsize], "itemsize": whole.itemsize}
        context.populate_array(view, data=whole.data, meminfo=None, **axis)
        return view._getvalue()

    return line(array), build


flat: Any = np.ravel if _DISABLED else _flat
