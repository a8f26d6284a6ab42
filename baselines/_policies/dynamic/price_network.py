"""A network that reads an action's row, and gives a price for each of its costs and a bias."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mec_env._internal.kernels import LOCAL, Array, entry, kernel
from mec_env._internal.support import FINITE, PathLike, numbers, read_arrays


class PriceLayers(NamedTuple):
    """Three layers. A matrix is (inputs, outputs), and its last row is the bias."""

    first: Array
    second: Array
    third: Array
    """Its outputs are the logarithm of each price, and then the bias of the action."""
    priced: Array
    """The columns that have a price. The observation holds log10(1 + 10 x) of each."""


def read_weights(path: PathLike, columns: int, script: str) -> PriceLayers:
    arrays = read_arrays(path, "arrays")
    try:
        *layers, priced = (numbers(name, arrays[name], FINITE) for name in PriceLayers._fields)
        inputs = [columns, *(layer.shape[1] for layer in layers)]
        fits = [layer.shape for layer in layers] == [(1 + a, b) for a, b in pairwise(inputs)]
        if fits and priced.shape == (inputs[-1] - 1,) and set(priced) <= set(range(columns)):
            first, second, third = (layer.astype(np.float32) for layer in layers)
            return PriceLayers(first, second, third, priced.astype(np.int64))
    except (KeyError, IndexError):
        pass
    raise ValueError(f"{path} does not hold weights that train/{script} wrote")


def choice_of(weights: PriceLayers, rows: Array, menu: Array) -> Array:
    """(environments, 1): the action of least priced cost, among those that the menu has."""
    actions = np.zeros((len(rows), 1), np.int64)
    scratch = np.zeros((3, max(matrix.shape[1] for matrix in weights[:3])), np.float32)
    _choose(weights, rows, menu, scratch, actions)
    return actions


@entry
def _choose(weights: PriceLayers, rows: Array, menu: Array, scratch: Array, actions: Array) -> None:
    for i in range(len(actions)):
        best = -math.inf
        actions[i, 0] = LOCAL
        for action in range(rows.shape[1]):
            if action == 0 or menu[i, 0, action].link != LOCAL:
                score = _score(weights, rows[i, action], scratch)
                if score > best:
                    best = score
                    actions[i, 0] = action


@kernel
def _score(weights: PriceLayers, row: Array, scratch: Array) -> float:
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
    count = matrix.shape[0] - 1
    width = matrix.shape[1]
    for output in range(width):
        outputs[output] = matrix[count, output]
    for index in range(count):
        value = inputs[index]
        row = matrix[index]
        if value > 0:
            for output in range(width):
                outputs[output] += value * row[output]
