"""The dynamic environment's `rl`: a price network on the rows of the observation.

`train/dynamic_rl.py` trains it, and it needs no torch to run.
"""

from collections.abc import Sequence
from pathlib import Path

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from baselines._policies.dynamic.price_network import choice_of, read_weights
from mec_env._internal.environments import COLUMNS, Episodes, pick
from mec_env._internal.support import PathLike

WEIGHTS = Path(__file__).with_name("weights.npz")
_CANDIDATES = 12
"""It weighs so many routes, unless the environment that it plays offers its own."""


class Rl(DynamicPolicy):
    """A network that prices each cost in the usual observation, and takes the cheapest action.

    `weights` is a file that `train/dynamic_rl.py` wrote; by default the one that we ship.
    """

    def __init__(self, weights: PathLike = WEIGHTS) -> None:
        self._weights = read_weights(weights, len(COLUMNS), "dynamic_rl.py")

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        view, update = offered(batch, _CANDIDATES, shown=True)

        def choose() -> None:
            update()
            rows = view.rows.reshape(batch.count, view.choices, -1)
            actions = choice_of(self._weights, rows, view.menu)
            pick(view.menu, actions, batch.decisions)

        return choose
