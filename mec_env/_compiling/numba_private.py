"""All that we use of Numba's private parts, and what stands in when a release lacks one."""

from typing import Any

import numba
import numpy as np
from numba import extending

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
_extending: Any = extending


def _are_there() -> bool:
    try:
        from numba.core.base import BaseContext
        from numba.core.cgutils import _StructProxy
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    needed = {
        CPUTargetOptions: ("_nrt", "no_cfunc_wrapper"),
        BaseContext: ("make_array", "populate_array"),
        _StructProxy: ("_getvalue",),
    }
    return all(hasattr(owner, name) for owner, names in needed.items() for name in names)


def _as_one_axis(typing_context: Any, array: Any) -> Any:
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


_USED = _are_there() and not JIT_DISABLED

PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True} if _USED else {}
"""Without Numba's runtime (`_nrt`) nothing counts references, which would else cost more than the
arithmetic. So the caller owns all memory, and passes scratch arrays in."""

flat: Any = _extending.intrinsic(_as_one_axis) if _USED else np.ravel
"""A contiguous array as one axis, over which loops vectorise. `ravel` calls into C."""
