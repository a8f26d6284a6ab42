"""Other rewards for a dynamic environment. Each is a few lines on `state.accrued`, to copy."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.single import DynamicEnv
from mec_env._envs.dynamic.public.state import Accrued


class _Accruing(gym.Wrapper[Any, Any, Any, Any]):
    _for_a_vector = 'gym.make_vec(..., vectorization_mode="sync", wrappers=[ConstraintCost])'

    def __init__(self, env: gym.Env[Any, Any], names: Any) -> None:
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
    ) -> tuple[Any, dict[str, Any]]:
        result = super().reset(seed=seed, options=options)
        self._before = np.zeros(len(self._names))
        return result

    def _growth(self) -> Array:
        accrued = self.unwrapped.state.accrued  # type: ignore[attr-defined]
        before = self._before
        self._before = np.array([getattr(accrued, name).sum() for name in self._names], float)
        return self._before - before


class VectorReward(_Accruing, gym.utils.RecordConstructorArgs):
    """For MO-Gymnasium: the reward is minus what accrued in the step, for each objective."""

    _for_a_vector = "MO-Gymnasium's MOSyncVectorEnv([lambda: VectorReward(gym.make(...))] * count)"

    def __init__(
        self, env: gym.Env[Any, Any], objectives: Any = ("latency_s", "energy_j", "failed")
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, objectives=objectives)
        super().__init__(env, objectives)
        self.reward_dim = len(self._names)
        highs = np.where(np.equal(self._names, "overhead"), np.inf, 0).astype(np.float32)
        self.reward_space = gym.spaces.Box(-np.inf, highs)
        # MO-Gymnasium looks for these on the innermost environment.
        vars(self.unwrapped).update(reward_dim=self.reward_dim, reward_space=self.reward_space)

    def step(self, action: Any) -> Any:
        observation, _, *rest = super().step(action)
        return (
            observation,
            np.minimum(-self._growth(), self.reward_space.high, dtype=np.float32),
            *rest,
        )


class ConstraintCost(_Accruing, gym.utils.RecordConstructorArgs):
    """For constrained RL: `info["cost"]` is how much of `cost` accrued in the step."""

    def __init__(self, env: gym.Env[Any, Any], cost: str = "failed") -> None:
        gym.utils.RecordConstructorArgs.__init__(self, cost=cost)
        super().__init__(env, [cost])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = super().reset(seed=seed, options=options)
        return observation, info | {"cost": 0.0}

    def step(self, action: Any) -> Any:
        *results, info = super().step(action)
        return *results, info | {"cost": self._growth().item()}
