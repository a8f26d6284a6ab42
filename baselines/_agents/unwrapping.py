"""How a baseline's `predict` gets from what a wrapped environment shows to what is really there."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from baselines._agents.packing import detached
from baselines._agents.rollout import driver_of, repeatable
from baselines._agents.unwrapped_env import plain_form
from baselines._agents.users_env import Borrowed
from mec_env import Scenario
from mec_env._internal.environments import JointBatch, observation_of, row_of, vec_normalize_in

_REMEDY = "use decide(env.unwrapped.instance), or predict in an environment without them"
_ROUNDING = 1e-6
"""Undoing a normalisation leaves less than this of a 0, such as a time weight of 0."""


class Unwrapping:
    """Undoes a `VecNormalize`, and refuses under wrappers that alter observations otherwise."""

    def __init__(self, env: Any, scenario: Scenario) -> None:
        self._normalize = vec_normalize_in(env)
        self._readable = plain_form(env) is not None or self._reads_true(env, scenario)

    def __call__(self, observation: Mapping[str, Any]) -> Mapping[str, Any]:
        if not self._readable:
            raise ValueError(
                f"this environment's wrappers may alter its observations or actions; {_REMEDY}"
            )
        return self._denormalized(observation)

    def __getstate__(self) -> dict[str, Any]:
        if self._normalize is None:
            return vars(self)
        return vars(self) | {"_normalize": detached(self._normalize)}

    def _denormalized(self, seen: Mapping[str, Any]) -> Mapping[str, Any]:
        normalize = self._normalize
        if normalize is None or not normalize.norm_obs:
            return seen
        latest = normalize.get_original_obs() if "old_obs" in vars(normalize) else None
        if latest is not None:  # Usually it is the newest observation, whose original is kept.
            normalized = normalize.normalize_obs(latest)
            if data_equivalence(normalized, seen, exact=True):
                return latest
        if any(np.abs(seen[key]).max() >= normalize.clip_obs for key in normalize.norm_obs_keys):
            raise ValueError(f"the wrappers clipped this observation, an earlier one; {_REMEDY}")
        raw = normalize.unnormalize_obs(dict(seen))
        return raw | {"tasks": np.where(abs(raw["tasks"]) < _ROUNDING, 0, raw["tasks"])}

    def _reads_true(self, env: Any, scenario: Scenario) -> bool:
        """Try unknown wrappers: is an instance shown as it is, and an action taken as given?"""
        instance = scenario.sample(0)
        action = np.zeros(scenario.num_users, np.int64)
        action[0] = 1
        try:
            with repeatable(0), Borrowed(env).starting_on([instance]) as (wrapped, [batch, *_]):
                if not isinstance(batch, JointBatch):
                    return False
                batch.fallback = False  # It could undo the action, and the wrappers get the blame.
                driver = driver_of(wrapped)
                seen = driver.reset(0)
                if not isinstance(seen, Mapping):
                    return False
                seen = self._denormalized(seen)
                if hasattr(wrapped, "num_envs"):
                    seen = row_of(dict(seen), 0)
                    driver.step(np.tile(action, (driver.count, 1)))
                else:
                    driver.step(action)
        except (ValueError, TypeError):
            return False
        expected = observation_of(instance)
        is_shown = all(np.array_equal(seen.get(key, ()), part) for key, part in expected.items())
        return is_shown and np.array_equal(batch.answers[0], action)
