"""How kernels are compiled."""

from mec_env._compiling.decorators import Array, Index, entry, flat, inlined, kernel, record

__all__ = ["Array", "Index", "entry", "flat", "inlined", "kernel", "record"]
