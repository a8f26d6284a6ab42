"""The two dynamic policies that do not look at the estimates."""

from collections.abc import Sequence

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from mec_env._internal.environments import Episodes, Simulation, decide, local_link, one_of, pick
from mec_env._internal.kernels import NOBODY, Array, below, entry, new_stream
from mec_env._internal.support import seed_of

_CANDIDATES = 6
"""As many as the environment offers by default."""
_OWN_STREAM = 1
"""Added to the seeds, so that the policy's draws differ from an episode's of the same seed."""


class Local(DynamicPolicy):
    """Every task goes to its user's own CPU at once, or waits while that is closed."""

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        return lambda: batch.run(_all_local, batch.decisions)


class Random(DynamicPolicy):
    """Uniform among the actions that exist, with the environment's default candidates."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed_of(seed)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        generators = [np.random.default_rng([seed, self._seed, _OWN_STREAM]) for seed in seeds]
        streams = np.array([new_stream(generator) for generator in generators])
        actions = np.zeros((batch.count, 1), np.int64)
        view, update = offered(batch, _CANDIDATES)

        def choose() -> None:
            update()
            _draw(view.masks(batch)[:, 0], streams, actions[:, 0])
            pick(view.menu, actions, batch.decisions)

        return choose


@entry
def _all_local(first: int, stop: int, sims: Simulation, decisions: Array) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        user = max(sim.clock.user, 0)  # An episode that is over asks NOBODY, and any answer does.
        decide(decisions[i, 0], local_link(sim, user), NOBODY)


@entry
def _draw(masks: Array, streams: Array, actions: Array) -> None:
    """Draw an action for each environment, and again until its mask allows it."""
    for i in range(len(actions)):
        actions[i] = below(streams[i], masks.shape[1])
        while not masks[i, actions[i]]:
            actions[i] = below(streams[i], masks.shape[1])
