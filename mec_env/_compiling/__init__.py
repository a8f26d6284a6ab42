"""How kernels are compiled."""

from mec_env._compiling.decorators import Array, Index, entry, features, inlined, kernel, record
from mec_env._compiling.numba_private import flat
from mec_env._compiling.simd import simd_log

__all__ = ["Array", "Index", "entry", "features", "flat", "inlined", "kernel", "record", "simd_log"]
