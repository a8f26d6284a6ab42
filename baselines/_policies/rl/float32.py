"""Arithmetic in float32 without calls or branches, so that it runs on vector registers.

Numba widens to float64 whatever meets a plain Python number, hence `f32` around every constant.
"""

from typing import Any

import numpy as np

from mec_env._internal.kernels import kernel

f32: Any = np.float32
ZERO = f32(0)
ONE = f32(1)
TWO = f32(2)

_i32: Any = np.int32
_ONE_BITS = 0x3F800000
"""The bits of 1 as a float32."""
_ROOT_HALF_BITS = 0x3F3504F3
"""The bits of the square root of 1/2."""
_MANTISSA_BITS = 23
_LOG_2 = f32(np.log(2))
_LAST_LOG_TERM = f32(0.41)
"""The series has 2/5 here. A little more makes up for the terms that are left out."""


@kernel
def log(value: float) -> float:
    """The natural logarithm of a positive number, to about 1e-6: `simd_log` in half the width."""
    # value = 2**exponent * mantissa, with a mantissa from sqrt(1/2) to sqrt(2).
    bits = f32(value).view(np.int32)
    exponent = _i32(_i32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = _i32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
    # log(mantissa) = 2 * (ratio + ratio**3 / 3 + ratio**5 / 5 + ...).
    ratio = (mantissa - ONE) / (mantissa + ONE)
    square = ratio * ratio
    log_mantissa = ratio * (TWO + square * (f32(2 / 3) + square * _LAST_LOG_TERM))
    return f32(exponent) * _LOG_2 + log_mantissa


@kernel
def exp(value: float) -> float:
    """The exponential of a number from -80 to 0, to about 1e-6 of itself."""
    # exp(value) = 2**exponent * exp(rest), where the rest is small enough for a Taylor series.
    exponent = _i32(value * f32(1 / _LOG_2) - f32(0.5))
    rest = value - f32(exponent) * _LOG_2
    tail = f32(1 / 6) + rest * (f32(1 / 24) + rest * (f32(1 / 120) + rest * f32(1 / 720)))
    power = _i32(_ONE_BITS + (exponent << _MANTISSA_BITS)).view(np.float32)
    return power * (ONE + rest * (ONE + rest * (f32(0.5) + rest * tail)))


@kernel
def squash(value: float) -> float:
    """From -2 to 2, with a slope of 2 at 0."""
    return TWO * value / (ONE + abs(value))


@kernel
def squash_slope(squashed: float) -> float:
    """The slope of `squash` where it gives this."""
    return f32(0.5) * (TWO - abs(squashed)) * (TWO - abs(squashed))
