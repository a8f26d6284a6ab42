"""A wrapper in which an agent steers the extensions, while a policy places the tasks."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from baselines._policies.dynamic.snapshots import from_static
from baselines._registry import make
from mec_env import WAIT, Decision, DynamicEnv
from mec_env._internal.environments import HELD
from mec_env._internal.support import COUNT, DYNAMIC_ID, flag, number


class PlacedBy(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Around `MEC-HetNet-Dynamic-v0`: an observation and an action are the extensions' own.

    A step is `every` slots, in which `policy` answers all questions: a built-in name, or what
    `make` or `from_rule` gives. An action is a box from -1 to 1 if any extension's is a box, or
    with `continuous=True`; else it is a `MultiDiscrete`.

    A step's reward is the sum of the rewards inside it, and so is the `cost` that a
    `ConstraintCost` puts in `info`. The rest of `info` is that of the last step inside.
    """

    def __init__(
        self, env: Any, policy: Any = "priced", every: int = 1, continuous: bool = False
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self, policy=policy, every=every, continuous=continuous
        )
        if type(getattr(env, "unwrapped", None)) is not DynamicEnv:
            raise TypeError(f"PlacedBy wraps one {DYNAMIC_ID}, not {env!r}")
        super().__init__(env)
        self._core, self.every = env.unwrapped, number("every", every, COUNT)
        self._core._batch.meet_extensions(flag("continuous", continuous))
        if not self._core._batch.agent_acts:
            raise ValueError("PlacedBy needs a scenario with an extension that has an action_space")
        self.observation_space = self._core._batch.own.observation_space()
        self.action_space = self._core._batch.own.action_space
        policy = make(policy, self._core) if isinstance(policy, str) else copy.copy(policy)
        self.policy = policy if getattr(policy, "dynamic", False) else from_static(policy)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        info = self.env.reset(seed=seed, options=options)[1]
        self.policy.bound_to(self._core)
        return self._observation(), info

    def step(self, action: Any) -> Any:
        batch = self._core._started()
        total: Any = 0.0
        cost = 0.0
        slots = 0
        if self.policy._env is not self._core:  # It was pickled, or copied.
            self.policy.bound_to(self._core)
        row = batch.own.checked(action, ())[0]
        decision: Any
        while True:
            if batch.sims.clock["pause"][0] == HELD:
                if slots == self.every:
                    break
                batch.own.give(batch.hooks[0], row)
                decision, slots = Decision(WAIT), slots + 1
            else:
                decision = self.policy.predict(None)[0]
            _, reward, terminated, truncated, info = self.env.step(decision)
            total = total + (reward if isinstance(reward, np.ndarray) else float(reward))
            if "cost" in info:
                cost = cost + info["cost"]
            if terminated or truncated:
                break
        if "cost" in info:
            info = info | {"cost": cost}
        return self._observation(), total, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """For MaskablePPO: every option of the extensions' action is always allowed."""
        space = self.action_space
        is_discrete = isinstance(space, gym.spaces.MultiDiscrete)
        return np.ones(space.nvec.sum() if is_discrete else gym.spaces.flatdim(space), bool)  # type: ignore[attr-defined]

    def _observation(self) -> Any:
        return self._core._batch.own.observe(self._core._batch.hooks[0])
