"""A network that reads an action's row, and gives a price for each of its costs and a bias."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._internal.kernels import LOCAL, Array, entry, kernel
from mec_env._internal.support import FINITE, PathLike, numbers, read_arrays

SQUASH_GAIN = 10
"""An observation holds log10(1 + SQUASH_GAIN * x) of each cost x."""
_MOST_LOG_PRICE = 10.0
"""The logarithm of a price is capped here, so that no price overflows."""


class PriceLayers(NamedTuple):
    """Three layers. A matrix is (inputs, outputs), and its last row is the bias."""

    first: Array
    second: Array
    third: Array
    """Its outputs are the logarithm of each price, and then the bias of the action."""
    priced: Array
    """The columns that have a price. The observation holds log10(1 + 10 x) of each."""


def read_weights(path: PathLike, columns: int, script: str) -> PriceLayers:
    """Read the weights that `train/<script>` wrote, for rows of so many columns."""
    arrays = read_arrays(path, "arrays")
    try:
        weights = PriceLayers._make(
            numbers(name, arrays[name], FINITE) for name in PriceLayers._fields
        )
        is_valid = _fits(weights, columns)
    except (KeyError, IndexError):  # An array is missing, or a matrix lacks an axis.
        is_valid = False
    if not is_valid:
        raise ValueError(f"{path} does not hold weights that train/{script} wrote")
    return PriceLayers(
        first=weights.first.astype(np.float32),
        second=weights.second.astype(np.float32),
        third=weights.third.astype(np.float32),
        priced=weights.priced.astype(np.int64),
    )


def _fits(weights: PriceLayers, columns: int) -> bool:
    """Whether each layer takes what the last one gives. The compiled pass checks no shape."""
    inputs = columns
    for matrix in (weights.first, weights.second, weights.third):
        outputs = matrix.shape[1]
        if matrix.shape != (inputs + 1, outputs):
            return False
        inputs = outputs
    prices = outputs - 1  # The last output is the action's bias.
    return weights.priced.shape == (prices,) and set(weights.priced) <= set(range(columns))


def choice_of(weights: PriceLayers, rows: Array, menu: Array) -> Array:
    """(environments, 1): the action of least priced cost, among those that the menu has."""
    actions = np.zeros((len(rows), 1), np.int64)
    widest = max(weights.first.shape[1], weights.second.shape[1], weights.third.shape[1])
    scratch = np.zeros((3, widest), np.float32)  # A row for each layer's outputs.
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
    """The action's bias, less each of its costs times the price that the network gives it."""
    outputs = scratch[2]
    _layer(weights.first, row, scratch[0])
    _layer(weights.second, scratch[0], scratch[1])
    _layer(weights.third, scratch[1], outputs)
    score = np.float64(outputs[len(weights.priced)])
    for index, column in enumerate(weights.priced):
        cost = (math.exp(math.log(10) * row[column]) - 1) / SQUASH_GAIN  # Undo the squashing.
        price = math.exp(min(outputs[index], _MOST_LOG_PRICE))
        score -= price * cost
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
