"""Other rewards for a dynamic environment. Each is a few lines on `state.accrued`, to copy."""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.single import DynamicEnv
from mec_env._envs.dynamic.public.state import Accrued


class _Accruing(gym.Wrapper[Any, Any, Any, Any]):
    """A wrapper that follows how some fields of `state.accrued` grow from step to step."""

    _for_a_vector = 'gym.make_vec(..., vectorization_mode="sync", wrappers=[ConstraintCost])'

    def __init__(self, env: gym.Env[Any, Any], names: str | Sequence[str]) -> None:
        if not isinstance(getattr(env, "unwrapped", None), DynamicEnv):
            raise TypeError(
                f"{type(self).__name__} wraps one dynamic environment; for a vector, use "
                + self._for_a_vector
            )
        super().__init__(env)
        names = [names] if isinstance(names, str) else names
        self._names = [known("part of accrued", name, Accrued._fields) for name in names]
        self._before = np.zeros(len(self._names))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the environment inside, and count from zero again."""
        result = super().reset(seed=seed, options=options)
        self._before = np.zeros(len(self._names))
        return result

    def _growth(self) -> Array:
        """How much of each field has accrued, over all users, since the last call."""
        accrued = self.unwrapped.state.accrued  # type: ignore[attr-defined]
        now = np.array([getattr(accrued, name).sum() for name in self._names], float)
        growth = now - self._before
        self._before = now
        return growth


class VectorReward(_Accruing, gym.utils.RecordConstructorArgs):
    """A reward for each objective, for multi-objective RL with MO-Gymnasium.

    Each element of the reward is minus what accrued of its objective in the step, over all users.
    An episode's rewards therefore add up to minus its totals.

    Args:
        env: One dynamic environment, under any wrappers.
        objectives: Any of "latency_s", "energy_j", "failed" and "overhead", in the reward's order.

    Attributes:
        reward_dim: How many objectives there are.
        reward_space: The box of shape (reward_dim,) in which rewards lie.

    Example:
        >>> from mec_env import DynamicEnv, VectorReward
        >>> env = VectorReward(DynamicEnv(scenario="small", local_hz=1e9), ["latency_s"])
        >>> one_task = [[0.0, 0, 1e6, 5e8]]  # arrival_s, user, input_bits, cycles
        >>> observation, info = env.reset(seed=0, options={"tasks": one_task})
        >>> observation, reward, terminated, truncated, info = env.step(0)  # It runs locally.
        >>> reward.tolist()
        [-0.5]
    """

    _for_a_vector = "MO-Gymnasium's MOSyncVectorEnv([lambda: VectorReward(gym.make(...))] * count)"

    def __init__(
        self,
        env: gym.Env[Any, Any],
        objectives: str | Sequence[str] = ("latency_s", "energy_j", "failed"),
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, objectives=objectives)
        super().__init__(env, objectives)
        self.reward_dim = len(self._names)
        # Only the overhead can fall: a failure's cost replaces the latency that had accrued.
        highs = [np.inf if name == "overhead" else 0 for name in self._names]
        self.reward_space = gym.spaces.Box(-np.inf, np.array(highs, np.float32))
        # MO-Gymnasium looks for these on the innermost environment.
        vars(self.unwrapped).update(reward_dim=self.reward_dim, reward_space=self.reward_space)

    def step(self, action: object) -> tuple[Array, Array, bool, bool, dict[str, Any]]:
        """Step the environment inside, and replace its reward by one of shape (reward_dim,)."""
        observation, _, terminated, truncated, info = super().step(action)
        # Rounding could make a growth of 0 slightly negative, which would leave the space.
        reward = np.minimum(-self._growth(), self.reward_space.high, dtype=np.float32)
        return observation, reward, terminated, truncated, info


class ConstraintCost(_Accruing, gym.utils.RecordConstructorArgs):
    """A cost beside the reward, for constrained RL.

    `info["cost"]` is how much of one quantity accrued in the step, over all users. The reward stays
    as it is.

    Args:
        env: One dynamic environment, under any wrappers.
        cost: The quantity: "failed", "latency_s", "energy_j" or "overhead".

    Example:
        >>> from mec_env import ConstraintCost, DynamicEnv
        >>> env = ConstraintCost(DynamicEnv(scenario="small", deadline_s=1), cost="failed")
        >>> huge_task = [[0.0, 0, 1e6, 1e12]]  # arrival_s, user, input_bits, cycles
        >>> observation, info = env.reset(seed=0, options={"tasks": huge_task})
        >>> observation, reward, terminated, truncated, info = env.step(0)  # Local is too slow.
        >>> info["cost"]
        1.0
    """

    def __init__(self, env: gym.Env[Any, Any], cost: str = "failed") -> None:
        gym.utils.RecordConstructorArgs.__init__(self, cost=cost)
        super().__init__(env, [cost])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset the environment inside, and add a `cost` of 0 to its `info`."""
        observation, info = super().reset(seed=seed, options=options)
        return observation, info | {"cost": 0.0}

    def step(self, action: object) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        """Step the environment inside, and add the step's `cost` to its `info`."""
        observation, reward, terminated, truncated, info = super().step(action)
        return observation, reward, terminated, truncated, info | {"cost": self._growth().item()}
