"""Random numbers inside kernels.

This is NumPy's SFC64 generator with its state in a plain array, because a `Generator` cannot be
handed to a kernel cheaply, nor one for each environment of a batch.
"""

import math

import numpy as np

from mec_env._compiling.decorators import Array, kernel
from mec_env._compiling.simd import simd_log

_ONE = np.uint64(0x3FF0000000000000)


def new_stream(generator: np.random.Generator) -> Array:
    """A stream's four words of state, seeded from a generator."""
    return generator.bit_generator.random_raw(4)


@kernel
def _advance(a: np.uint64, b: np.uint64, c: np.uint64, counter: np.uint64) -> tuple:
    """One step: a number in the open interval (0, 1), and the next state."""
    bits = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    one_to_two = np.uint64(_ONE | (bits >> np.uint64(12))).view(np.float64)
    state = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits, counter + np.uint64(1)
    return one_to_two - (1 - 2.0**-53), state


@kernel
def uniform(stream: Array) -> float:
    value, state = _advance(stream[0], stream[1], stream[2], stream[3])
    stream[0], stream[1], stream[2], stream[3] = state
    return value


@kernel
def below(stream: Array, count: int) -> int:
    return int(uniform(stream) * count)


@kernel
def normal(stream: Array) -> float:
    radius = math.sqrt(-2 * math.log(uniform(stream)))
    return radius * math.cos(2 * math.pi * uniform(stream))


@kernel
def fill_uniform(stream: Array, values: Array) -> None:
    state = stream[0], stream[1], stream[2], stream[3]
    for index in range(len(values)):
        values[index], state = _advance(state[0], state[1], state[2], state[3])
    stream[0], stream[1], stream[2], stream[3] = state


@kernel
def fill_exponential(stream: Array, values: Array) -> None:
    fill_uniform(stream, values)
    for index in range(len(values)):
        values[index] = -simd_log(values[index])
