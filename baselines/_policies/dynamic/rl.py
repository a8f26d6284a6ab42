"""The dynamic environment's `rl`: a network that sets prices, and needs no torch to run.

For each action it reads that action's row of the observation, and gives a price for each of its
costs and a bias. The action with the least priced cost is taken. `train/dynamic_rl.py` trains it.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from mec_env._internal.environments import COLUMNS, Episodes, pick
from mec_env._internal.kernels import LOCAL, Array, entry, kernel
from mec_env._internal.support import FINITE, PathLike, numbers, read_arrays

WEIGHTS = Path(__file__).with_name("weights.npz")


class Weights(NamedTuple):
    """Three layers. A matrix is (inputs, outputs), and its last row is the bias."""

    first: Array
    second: Array
    third: Array
    """Its outputs are the logarithm of each price, and then the bias of the action."""
    priced: Array
    """The columns that have a price. The observation holds log10(1 + 10 x) of each."""


class Rl(DynamicPolicy):
    """`weights` is a file that `train/dynamic_rl.py` wrote; by default the one that we ship."""

    def __init__(self, weights: PathLike = WEIGHTS) -> None:
        self._weights = _checked(read_arrays(weights, "arrays"), weights)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        actions, (view, update) = (
            np.zeros((batch.count, 1), np.int64),
            offered(batch, 12, shown=True),
        )
        scratch = np.zeros((3, max(matrix.shape[1] for matrix in self._weights[:3])), np.float32)

        def choose() -> None:
            update()
            rows = view.rows.reshape(batch.count, view.choices, -1)
            _choose(self._weights, rows, view.menu, scratch, actions)
            pick(view.menu, actions, batch.decisions)

        return choose


def _checked(arrays: dict[str, Array], path: PathLike) -> Weights:
    try:
        *layers, priced = (numbers(name, arrays[name], FINITE) for name in Weights._fields)
        inputs = [len(COLUMNS), *(layer.shape[1] for layer in layers)]
        fits = [layer.shape for layer in layers] == [(1 + a, b) for a, b in pairwise(inputs)]
        if fits and priced.shape == (inputs[-1] - 1,) and set(priced) <= set(range(len(COLUMNS))):
            first, second, third = (layer.astype(np.float32) for layer in layers)
            return Weights(first, second, third, priced.astype(np.int64))
    except (KeyError, IndexError):
        pass
    raise ValueError(f"{path} does not hold weights that train/dynamic_rl.py wrote")


@entry
def _choose(weights: Weights, rows: Array, menu: Array, scratch: Array, actions: Array) -> None:
    for i in range(len(actions)):
        best, actions[i, 0] = -math.inf, LOCAL
        for action in range(rows.shape[1]):
            if action == 0 or menu[i, 0, action].link != LOCAL:
                score = _score(weights, rows[i, action], scratch)
                if score > best:
                    best, actions[i, 0] = score, action


@kernel
def _score(weights: Weights, row: Array, scratch: Array) -> float:
    _layer(weights.first, row, scratch[0])
    _layer(weights.second, scratch[0], scratch[1])
    _layer(weights.third, scratch[1], scratch[2])
    score = scratch[2, len(weights.priced)] * 1.0
    for index, column in enumerate(weights.priced):
        cost = (math.exp(math.log(10) * row[column]) - 1) / 10
        score -= math.exp(min(scratch[2, index], 10.0)) * cost
    return score


@kernel
def _layer(matrix: Array, inputs: Array, outputs: Array) -> None:
    """Inputs pass a ReLU first, which leaves an observation as it is: none is negative."""
    count, width = matrix.shape[0] - 1, matrix.shape[1]
    for output in range(width):
        outputs[output] = matrix[count, output]
    for index in range(count):
        value, row = inputs[index], matrix[index]
        if value > 0:
            for output in range(width):
                outputs[output] += value * row[output]
