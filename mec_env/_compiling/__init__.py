"""How kernels are compiled."""

from mec_env._compiling.decorators import Array, Index, entry, features, inlined, kernel, record
from mec_env._compiling.numba_private import TILE_COLUMNS, TILE_ROWS, flat
from mec_env._compiling.simd import multiply, simd_log

__all__ = [
    "TILE_COLUMNS",
    "TILE_ROWS",
    "Array",
    "Index",
    "entry",
    "features",
    "flat",
    "inlined",
    "kernel",
    "multiply",
    "record",
    "simd_log",
]
