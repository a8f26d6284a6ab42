"""All that we use of Numba's private parts, and what stands in when a release lacks one."""

import os
import pickle
from types import SimpleNamespace
from typing import Any

import cloudpickle
import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
TILE_ROWS, TILE_COLUMNS = 4, 16
"""The sums of a tile of this size fit in the registers of AVX2."""
_extending: Any = extending


def _are_there() -> bool:
    try:
        from numba.core import cgutils
        from numba.core.base import BaseContext
        from numba.core.cgutils import _StructProxy
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    needed = {
        CPUTargetOptions: ("_nrt", "no_cfunc_wrapper"),
        BaseContext: ("make_array", "populate_array", "get_dummy_value"),
        cgutils: ("alloca_once_value", "for_range", "get_item_pointer", "get_or_insert_function"),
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


def _tile_in_loops(left: Any, right: Any, product: Any, top: int, first: int, floor: float) -> None:
    for row in range(top, top + TILE_ROWS):
        for column in range(first, first + TILE_COLUMNS):
            total = np.float32(0)
            for inner in range(left.shape[1]):
                total += left[row, inner] * right[inner, column]
            product[row, column] = total if total > floor else floor


def _tile_in_registers(
    typing_context: Any, left: Any, right: Any, product: Any, top: Any, first: Any, floor: Any
) -> Any:
    """`_tile_in_loops` in LLVM's own terms, because its vectoriser keeps the sums in memory."""
    from numba.core import cgutils

    matrix = types.Array(types.float32, 2, "C")
    lanes = ir.VectorType(ir.FloatType(), TILE_COLUMNS)
    first_lane = ir.VectorType(ir.IntType(32), TILE_COLUMNS)(None)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, product = (
            context.make_array(matrix)(context, builder, each) for each in arguments[:3]
        )
        top, first, floor = arguments[3:]
        rows = [builder.add(top, top.type(offset)) for offset in range(TILE_ROWS)]
        name = f"llvm.fmuladd.v{TILE_COLUMNS}f32"
        kind = ir.FunctionType(lanes, [lanes] * 3)
        multiply_add = cgutils.get_or_insert_function(builder.module, kind, name)

        def element(array: Any, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, matrix, array, index)

        def tile_row(array: Any, row: Any) -> Any:
            return builder.bitcast(element(array, row, first), lanes.as_pointer())

        def spread(value: Any) -> Any:
            in_first_lane = builder.insert_element(lanes(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(in_first_lane, in_first_lane, first_lane)

        sums = [cgutils.alloca_once_value(builder, lanes(None)) for _ in rows]
        with cgutils.for_range(builder, builder.extract_value(left.shape, 1)) as inner:
            values = builder.load(tile_row(right, inner.index), align=4)
            for row, total in zip(rows, sums, strict=True):
                terms = [spread(builder.load(element(left, row, inner.index))), values]
                builder.store(builder.call(multiply_add, [*terms, builder.load(total)]), total)
        for row, total in zip(rows, sums, strict=True):
            value = builder.load(total)
            least = spread(floor)
            value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
            builder.store(value, tile_row(product, row), align=4)
        return context.get_dummy_value()

    return types.void(matrix, matrix, matrix, types.intp, types.intp, types.float32), build


def _linking_only() -> dict[str, Any]:
    """Numba optimises each function with all that it calls, and makes machine code of it. A kernel
    needs neither, since its entry gets both. That was over a third of the time to compile."""
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Part(JITCodeLibrary):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class PartCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            state: Any = self.state
            state.library = Part(state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": PartCompiler}


def target_of(entry: Any) -> tuple[Any, ...]:
    """The kind of CPU that it is compiled for, and whether indices are checked."""
    return entry.targetctx.codegen().magic_tuple(), os.getenv("NUMBA_BOUNDSCHECK")


def packed(compiled: Any) -> bytes:
    if compiled.library.has_dynamic_globals:
        raise ValueError("the code holds an address that only this process has")
    return cloudpickle.dumps(compiled._reduce())


def unpacked(data: bytes, context: Any) -> Any:
    context.refresh()
    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(data))


def _pass_our_tuples_whole() -> None:
    """Numba passes a named tuple as all its scalars, which for a simulation are over a hundred.
    Taking those apart and joining them at every call is slow to compile."""
    from numba.core.datamodel import default_manager, models

    class Whole(models.TupleModel):
        get_argument_type = models.TupleModel.get_value_type

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        from_argument = as_argument

    usual = default_manager._handlers[types.NamedTuple]

    def model(manager: Any, kind: Any) -> Any:
        is_ours = kind.instance_class.__module__.startswith(("mec_env.", "baselines._"))
        return (Whole if is_ours else usual)(manager, kind)

    default_manager.register(types.NamedTuple, model)


_USED = _are_there() and not JIT_DISABLED

PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True} if _USED else {}
"""Without Numba's runtime (`_nrt`) nothing counts references, which would else cost more than the
arithmetic. So the caller owns all memory, and passes scratch arrays in."""

_NEWEST_TRIED = (0, 68)
KERNEL_OPTIONS = _linking_only() if _USED and numba.version_info.short <= _NEWEST_TRIED else {}
"""These rest on how Numba's parts behave, which their names do not show. So a release that has not
been tried compiles the slower way."""

if KERNEL_OPTIONS:
    _pass_our_tuples_whole()

flat: Any = _extending.intrinsic(_as_one_axis) if _USED else np.ravel
"""A contiguous array as one axis, over which loops vectorise. `ravel` calls into C."""

multiply_tile: Any = (
    _extending.intrinsic(_tile_in_registers)
    if _USED
    else _extending.register_jitable(_tile_in_loops)
)
"""One tile of max(left @ right, floor), for contiguous float32 matrices."""
