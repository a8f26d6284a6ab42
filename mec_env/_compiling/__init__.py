"""How kernels are compiled."""

from mec_env._compiling.decorators import (
    Array,
    Index,
    entry,
    features,
    inlined,
    kernel,
    record,
    seldom,
)
from mec_env._compiling.numba_private import TILE_COLUMNS, TILE_ROWS, flat
from mec_env._compiling.simd import multiply, simd_log
