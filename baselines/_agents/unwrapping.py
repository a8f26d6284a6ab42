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
        return vars(self) | {"_normalize": self._normalize and detached(self._normalize)}

    def _denormalized(self, seen: Mapping[str, Any]) -> Mapping[str, Any]:
        normalize = self._normalize
        if normalize is None or not normalize.norm_obs:
            return seen
        latest = normalize.get_original_obs() if "old_obs" in vars(normalize) else None
        if latest is not None and data_equivalence(normalize.normalize_obs(latest), seen, True):
            return latest
        if any(np.abs(seen[key]).max() >= normalize.clip_obs for key in normalize.norm_obs_keys):
            raise ValueError(f"the wrappers clipped this observation, an earlier one; {_REMEDY}")
        raw = normalize.unnormalize_obs(dict(seen))
        return raw | {"tasks": np.where(abs(raw["tasks"]) < 1e-6, 0, raw["tasks"])}

    def _reads_true(self, env: Any, scenario: Scenario) -> bool:
        """Try unknown wrappers: is an instance shown as it is, and an action taken as given?"""
        instance, action = scenario.sample(0), np.zeros(scenario.num_users, np.int64)
        action[0] = 1
        try:
            with repeatable(0), Borrowed(env).starting_on([instance]) as (wrapped, [batch, *_]):
                if not isinstance(batch, JointBatch):
                    return False
                driver, vector = driver_of(wrapped), hasattr(wrapped, "num_envs")
                batch.fallback, seen = False, driver.reset(0)
                if not isinstance(seen, Mapping):
                    return False
                seen = self._denormalized(seen)
                seen = row_of(dict(seen), 0) if vector else seen
                driver.step(np.tile(action, (driver.count, 1)) if vector else action)
        except (ValueError, TypeError):
            return False
        shown = all(np.array_equal(seen.get(k, ()), v) for k, v in observation_of(instance).items())
        return shown and np.array_equal(batch.answers[0], action)
