"""The two dynamic policies that do not look at the estimates."""

from collections.abc import Sequence

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from mec_env._internal.environments import DynamicBatch
from mec_env._internal.kernels import Array, below, entry, new_stream
from mec_env._internal.support import seed_of


class Local(DynamicPolicy):
    """Every task goes to its user's own CPU at once."""

    candidates = 1

    def chooser(self, batch: DynamicBatch, seeds: Sequence[int]) -> Chooser:
        return lambda: np.zeros(batch.count, np.int64)


class Random(DynamicPolicy):
    """Uniform among the actions that exist, with the environment's default candidates."""

    candidates = 6

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed_of(seed)

    def chooser(self, batch: DynamicBatch, seeds: Sequence[int]) -> Chooser:
        streams = np.array([new_stream(np.random.default_rng([k, self._seed, 1])) for k in seeds])
        actions = np.zeros(batch.count, np.int64)

        def choose() -> Array:
            _draw(batch.action_masks(), streams, actions)
            return actions

        return choose


@entry
def _draw(masks: Array, streams: Array, actions: Array) -> None:
    for i in range(len(actions)):
        actions[i] = below(streams[i], masks.shape[1])
        while not masks[i, actions[i]]:
            actions[i] = below(streams[i], masks.shape[1])
