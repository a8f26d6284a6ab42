"""Mathematics that the compiler can vectorise."""

import math

import numpy as np

from mec_env._compiling.decorators import Array, kernel
from mec_env._compiling.numba_private import TILE_COLUMNS, TILE_ROWS, multiply_tile

_ONE = np.uint64(0x3FF0000000000000)
_ROOT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_MANTISSA = np.uint64(2**52 - 1)
_TWO_TO_52 = np.uint64(0x4330000000000000)


@kernel
def simd_log(value: float) -> float:
    """The natural logarithm to 1e-15, without a call or a branch, so that loops vectorise.

    The value is split into 2**exponent * mantissa with the mantissa near 1, where the series of
    atanh converges fast. Zero gives about -709.
    """
    bits = np.float64(value).view(np.uint64) + (_ONE - _ROOT_HALF)
    exponent = np.uint64((bits >> np.uint64(52)) | _TWO_TO_52).view(np.float64) - (2.0**52 + 1023)
    mantissa = np.uint64((bits & _MANTISSA) + _ROOT_HALF).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    z = ratio * ratio
    z2 = z * z
    z4 = z2 * z2
    # Grouped in pairs, the terms do not wait for each other.
    head = (1 + z * (1 / 3)) + z2 * (1 / 5 + z * (1 / 7))
    tail = (1 / 9 + z * (1 / 11)) + z2 * (1 / 13 + z * (1 / 15)) + z4 * (1 / 17 + z * (1 / 19))
    return exponent * math.log(2) + 2 * ratio * (head + z4 * tail)


@kernel
def multiply(left: Array, right: Array, columns: int, floor: float, product: Array) -> None:
    """product = max(left @ right, floor) in float32, over the first columns of `right`.

    It works in whole tiles, which the rows of `left` and the columns of the others must fill.
    """
    for column in range(0, columns, TILE_COLUMNS):
        for row in range(0, len(left), TILE_ROWS):
            multiply_tile(left, right, product, row, column, floor)
