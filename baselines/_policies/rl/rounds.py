"""The network's pass over one instance, compiled. `network.py` is the same pass in torch."""

import functools
import math
import threading
from typing import NamedTuple

import numpy as np

from baselines._policies.rl.float32 import ZERO, f32
from baselines._policies.rl.forecast import Scratch, new_scratch
from baselines._policies.rl.inputs import INPUTS, STATE, Input, set_inputs
from baselines._policies.rl.options import (
    Options,
    keep_columns,
    list_options,
    listed_width,
    narrow,
    new_options,
)
from mec_env._internal.kernels import Array, Network, kernel, multiply

_NO_FLOOR = f32(-math.inf)
"""`multiply` clips its product from below. A floor of 0 is a ReLU, and this one clips nothing."""


class RoundsWeights(NamedTuple):
    widths: Array
    """(rounds,) int64: the most options that a user has in each round."""
    start: Array
    """(STATE, TRAITS) float32: from an option's traits to its first state."""
    hidden: Array
    """(rounds, hidden units, INPUTS) float32."""
    update: Array
    """(rounds, STATE, hidden units) float32: from the hidden units to the change of state."""


class Layers(NamedTuple):
    """What a pass works in. Every table has a column for each option."""

    inputs: Array
    """(INPUTS, columns) float32. Its last rows are the state."""
    hidden: Array
    """(hidden units, columns) float32."""
    change: Array
    """(STATE, columns) float32: what a round adds to the state."""
    columns: Array
    """(columns,) uint32: scratch for lists of options, servers or users."""
    scores: Array
    """(columns,) float64: their scores."""


def memory_for(
    shape: tuple[int, ...], weights: RoundsWeights
) -> tuple[int, Options, Scratch, Layers]:
    """The width that users start with, and memory that this thread's passes share."""
    wanted_width = int(weights.widths[0])
    units = weights.hidden.shape[1]
    return _memory(threading.get_ident(), shape, wanted_width, units)


@functools.lru_cache(maxsize=4)  # Allocating anew would add a twentieth to a decision's time.
def _memory(
    thread: int, shape: tuple[int, ...], wanted: int, units: int
) -> tuple[int, Options, Scratch, Layers]:
    """`thread` is only part of the cache's key, so that no two threads share memory."""
    width = listed_width(shape, wanted)
    options = new_options(shape, width)
    size = options.facts.shape[1]
    layers = Layers(
        inputs=np.zeros((INPUTS, size), np.float32),
        hidden=np.zeros((units, size), np.float32),
        change=np.zeros((STATE, size), np.float32),
        columns=np.zeros(size, np.uint32),
        scores=np.zeros(size),
    )
    return width, options, new_scratch(options), layers


@kernel
def run_rounds(
    network: Network,
    weights: RoundsWeights,
    width: int,
    options: Options,
    scratch: Scratch,
    layers: Layers,
) -> int:
    """Leave the last state in `layers.inputs`, and return the width that remains."""
    users = len(network.users)
    inputs = layers.inputs
    state = inputs[Input.STATE.value :]
    list_options(network, options, width, layers.columns, layers.scores)
    multiply(weights.start, options.facts, width * users, _NO_FLOOR, state)
    for index in range(len(weights.widths)):
        if index > 0 and weights.widths[index] < width:
            narrow(options, state[0], width, weights.widths[index], layers.columns)
            width = weights.widths[index]
            keep_columns(state, layers.columns[: width * users])
        size = width * users
        set_inputs(options, size, scratch, inputs)
        multiply(weights.hidden[index], inputs, size, ZERO, layers.hidden)
        multiply(weights.update[index], layers.hidden, size, _NO_FLOOR, layers.change)
        for row in range(STATE):
            for i in range(size):
                state[row, i] += layers.change[row, i]
    return width
