"""The two policies that do not look at the channels."""

import numpy as np

from baselines._policies.base import Policy
from mec_env import Instance
from mec_env._internal.kernels import Array
from mec_env._internal.support import seed_of

_OWN_STREAM = 1
"""Added to the seeds, so that the policy's draws differ from an instance's of the same seed."""


class Local(Policy):
    """Nobody offloads."""

    def decide(self, instance: Instance) -> Array:
        return np.zeros(instance.num_users, np.int64)


class Random(Policy):
    """Every user draws uniformly among local and all links."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed_of(seed)
        self._generator = np.random.default_rng(seed)

    def reseed(self, seed: int) -> None:
        self._generator = np.random.default_rng([seed, self._seed, _OWN_STREAM])

    def decide(self, instance: Instance) -> Array:
        choices = 1 + instance.num_servers * instance.num_subchannels
        return self._generator.integers(choices, size=instance.num_users)
