"""`raw_ppo`: one network for all tasks, which sees and acts as in `MEC-HetNet-Suite-v0`.

`train/suite.py` trains it as a `RouteNetwork`. This is the same in NumPy, so it needs no torch.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from mec_env import SuiteEnv
from mec_env._internal.environments import LEVEL_VALUES, Episodes, SuiteView, carry_out
from mec_env._internal.kernels import Array
from mec_env._internal.support import FINITE, PathLike, numbers, read_arrays

WEIGHTS = Path(__file__).with_name("raw_ppo.npz")
USER = len(SuiteEnv.user_columns)
ROUTE = len(SuiteEnv.route_columns)
HEAD = USER + 2 * ROUTE
"""The user's columns, the local row and the first route."""
ROUTES = SuiteView.choices - 2
LEVELS = len(LEVEL_VALUES)


class RawPpo(DynamicPolicy):
    """A network that PPO trained from random weights, on physical quantities alone.

    `weights` is a file that `train/suite.py` wrote; by default the one that we ship.
    """

    def __init__(self, weights: PathLike = WEIGHTS) -> None:
        arrays = read_arrays(weights, "arrays")
        self._weights = {name: numbers(name, arrays[name], FINITE) for name in arrays}
        # Weights of the wrong names or shapes fail on any observation, so one is tried.
        seen = np.zeros((1, SuiteView.size))
        masks = np.ones((1, SuiteView.choices), bool)
        try:
            self.act(seen, masks)
        except (KeyError, IndexError, ValueError):
            raise ValueError(f"{weights} does not hold weights that train/suite.py wrote") from None

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        view = SuiteView(batch)

        def choose() -> None:
            seen = view.read(batch)[:, 0]
            masks = view.masks(batch)[:, 0]
            actions = self.act(seen, masks)[:, None]
            choices = actions[..., 0].copy()
            levels = LEVEL_VALUES.take(actions[..., 1:])
            carry_out(batch, view, choices, levels)

        return choose

    def act(self, seen: Array, masks: Array) -> Array:
        """The likeliest action for each observation."""
        seen = (seen - self._weights["mean"]) * self._weights["scale"]
        rows = seen[:, USER:].reshape(len(seen), -1, ROUTE)

        # The head of the observation gives a hint to each of the three parts below.
        hints = self._layer("hints", _relu(self._layer("head", seen[:, :HEAD])))
        for_routes, for_staying, for_levels = np.split(hints, 3, axis=1)

        # The same layers score every route. Local work and waiting are scored from the hint alone.
        hidden = _relu(self._layer("first", rows[:, 1:]) + for_routes[:, None])
        send = self._layer("send", _relu(self._layer("second", hidden)))[..., 0]
        local, wait = self._layer("stay", _relu(for_staying)).T
        scores = np.column_stack([local, send, wait])
        choice = np.where(masks[:, : ROUTES + 2], scores, -np.inf).argmax(axis=1)

        # The chosen row gives each control a centre from -1 to 1, and so its nearest level.
        # Waiting has no row, and borrows the last route's.
        row = rows[np.arange(len(rows)), np.minimum(choice, ROUTES)]
        centres = self._layer("centres", _relu(for_levels + self._layer("chosen", row)))
        levels = np.rint((centres.clip(-1, 1) + 1) / 2 * (LEVELS - 1))
        return np.column_stack([choice, levels.astype(np.int64)])

    def _layer(self, name: str, inputs: Array) -> Array:
        return inputs @ self._weights[f"{name}.weight"].T + self._weights.get(f"{name}.bias", 0)


def _relu(values: Array) -> Array:
    return np.maximum(values, 0)
