"""Forking an environment, single or a vector, around its batch."""

import copy
from typing import Any

import numpy as np

from mec_env._checks import seed_of
from mec_env._envs.dynamic.environments.copying import shallow


def forked(env: Any, seed: int | None) -> Any:
    """A fork that shares nothing which a step, a reset or `action_space.sample()` changes."""
    if seed is not None:
        seed = seed_of(seed)
    twin = shallow(env)
    twin._batch = env._batch.fork(seed)
    if hasattr(env.action_space, "spaces"):  # The spaces inside it have generators of their own.
        twin.action_space = copy.deepcopy(env.action_space)
    else:
        twin.action_space = shallow(env.action_space)
    generator = np.random.default_rng(seed)
    twin._np_random = generator
    twin.action_space._np_random = generator
    return twin
