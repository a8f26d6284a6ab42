"""A wrapper in which an agent steers the extensions, while a policy places the tasks."""

import copy
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from baselines._policies.base import Policy
from baselines._policies.dynamic.snapshots import from_static
from baselines._registry import make
from mec_env import WAIT, Decision, DynamicEnv
from mec_env._internal.environments import DynamicBatch, batch_of
from mec_env._internal.kernels import Array
from mec_env._internal.support import COUNT, DYNAMIC_ID, flag, number

_GO_ON = Decision(WAIT)
"""Nobody is asked while a slot is held for the extensions' action, so this step only resumes it."""


class PlacedBy(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Learn to steer extensions, such as drones or caches, while a fixed policy places the tasks.

    An observation and an action are the extensions' own. An action is a box from -1 to 1 if any
    extension's is a box, and else a `MultiDiscrete`.

    A step's reward is the sum of the rewards inside it, and so is the `cost` that a
    `ConstraintCost` puts in `info`. The rest of `info` is that of the last step inside.

    Args:
        env: One `MEC-HetNet-Dynamic-v0`, with an extension that has an `action_space`.
        policy: What answers all questions about tasks: a built-in name, or what `make` or
            `from_rule` gives.
        every: How many slots a step lasts. The action holds for all of them.
        continuous: Whether discrete actions become a box too, with a score for each option.

    Attributes:
        policy: The wrapper's own copy of the policy.
        every: How many slots a step lasts.

    Example:
        >>> from baselines import PlacedBy
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import Drones
        >>> flying = DynamicEnv(scenario="small", slot_s=0.1, extensions=[Drones()])
        >>> env = PlacedBy(flying, policy="priced", every=5)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(env.action_space.high)
        >>> flying.time_s
        0.5
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        policy: str | Policy = "priced",
        every: int = 1,
        continuous: bool = False,
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self, policy=policy, every=every, continuous=continuous
        )
        if type(getattr(env, "unwrapped", None)) is not DynamicEnv:
            raise TypeError(f"PlacedBy wraps one {DYNAMIC_ID}, not {env!r}")
        super().__init__(env)
        self._core = cast(Any, env.unwrapped)
        self.every = number("every", every, COUNT)
        batch: DynamicBatch = batch_of(self._core)
        if not batch.meet_extensions(flag("continuous", continuous)):
            raise ValueError("PlacedBy needs a scenario with an extension that has an action_space")
        self.observation_space, self.action_space = batch.extension_spaces()
        placer = make(policy, self._core) if isinstance(policy, str) else copy.copy(policy)
        self.policy: Any = placer if getattr(placer, "dynamic", False) else from_static(placer)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the environment inside, and return the extensions' observation and its `info`."""
        _, info = self.env.reset(seed=seed, options=options)
        self.policy.bound_to(self._core)
        batch: DynamicBatch = batch_of(self._core)
        return batch.observe_extensions(0), info

    def step(self, action: object) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        """Play `every` slots under this action of the extensions, or until the episode ends."""
        batch: DynamicBatch = batch_of(self._core)  # Scoring swaps it, so it is never kept.
        if batch.advances == 0:
            raise ResetNeeded("no episode is running: call reset() before step()")
        if self.policy._env is not self._core:  # It was pickled, or copied.
            self.policy.bound_to(self._core)
        steering = batch.checked_extension_action(action)
        total_reward: Any = 0.0
        total_cost = 0.0
        slots = 0
        while True:
            if not batch.is_held(0):
                decision, _ = self.policy.predict(None)
            elif slots < self.every:
                batch.steer_extensions(0, steering)
                decision = _GO_ON
                slots += 1
            else:
                break
            _, reward, terminated, truncated, info = self.env.step(decision)
            is_vector = isinstance(reward, np.ndarray)  # It is, around a `VectorReward`.
            total_reward = total_reward + (reward if is_vector else float(reward))
            if "cost" in info:
                total_cost += info["cost"]
            if terminated or truncated:
                break
        if "cost" in info:
            info = info | {"cost": total_cost}
        return batch.observe_extensions(0), total_reward, terminated, truncated, info

    def action_masks(self) -> Array:
        """Tell MaskablePPO that every option of the extensions' action is always allowed."""
        space = self.action_space
        if isinstance(space, gym.spaces.MultiDiscrete):
            return np.ones(space.nvec.sum(), bool)
        return np.ones(gym.spaces.flatdim(space), bool)
