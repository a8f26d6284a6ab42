"""Forking an environment, single or a vector, around its batch."""

import copy
from typing import Any

import numpy as np

from mec_env._checks import seed_of
from mec_env._envs.dynamic.environments.episodes import shallow


def forked(env: Any, seed: int | None) -> Any:
    """It shares nothing that a step, a reset or `action_space.sample()` changes."""
    seed, twin = None if seed is None else seed_of(seed), shallow(env)
    twin._batch, twin.action_space = env._batch.fork(seed), shallow(env.action_space)
    if hasattr(env.action_space, "spaces"):
        twin.action_space = copy.deepcopy(env.action_space)
    twin._np_random = twin.action_space._np_random = np.random.default_rng(seed)
    return twin
