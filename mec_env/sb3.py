"""The native vector environments, for Stable-Baselines3. Needs the `train` extra."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._envs.shared.batch import row_of
from mec_env._envs.shared.vector import EACH_ONES
from mec_env._extras import needing

with needing("train", "mec_env.sb3"):
    from stable_baselines3.common.vec_env import VecEnv, VecMonitor

    from mec_env._envs.adapters.sb3_base import WholeVecEnv

__all__ = ["make_vec_env"]


def make_vec_env(env_id: str, n_envs: int = 1, seed: int | None = None, **settings: Any) -> VecEnv:
    """A monitored `VecEnv`, with action masks, whose environments step in compiled code.

    `settings` are the environment's arguments, and `num_threads`. Environment i is seeded
    `seed + i`, and gives the trajectory that it would in Stable-Baselines3's own `make_vec_env`.
    """
    if "autoreset_mode" in settings:
        raise ValueError("a VecEnv takes no autoreset_mode: it always resets in the same step")
    env = _NativeVecEnv(gym.make_vec(env_id, n_envs, "vector_entry_point", **settings))
    if seed is not None:
        env.seed(seed)
    return VecMonitor(env)


class _NativeVecEnv(WholeVecEnv):
    """Stable-Baselines3 resets in the step that ends an episode, where Gymnasium waits one."""

    def __init__(self, vector: gym.vector.VectorEnv) -> None:
        spaces = vector.single_observation_space, vector.single_action_space
        super().__init__(vector, vector.num_envs, *spaces)

    user = property(lambda self: self._inner.user)
    links = property(lambda self: self._inner.links)

    def reset(self) -> Any:
        for name in {name for options in self._options for name in options}:
            known("reset option", name, self._inner._batch.reset_options)
        everyone = np.ones(self.num_envs, bool)
        observations = self._inner._reset(self._inner._seeds(self._seeds), self._options, everyone)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, columns = self._inner.step(self._actions)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for key, column in columns.items():
            if not key.startswith("_"):
                values = column if column.ndim > 1 else column.tolist()
                for i in np.flatnonzero(columns[f"_{key}"]).tolist():
                    infos[i][key] = values[i]
        ended = terminated | truncated
        if ended.any():
            for i in np.flatnonzero(ended).tolist():
                infos[i]["terminal_observation"] = row_of(observations, i)
                infos[i]["TimeLimit.truncated"] = bool(truncated[i] and not terminated[i])
            observations, _ = self._inner.reset(options={"reset_mask": ended})
        return observations, rewards.astype(np.float32), ended, infos

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name in EACH_ONES:
            values = self._inner.get_attr(attr_name)
            return [values[i] for i in self._get_indices(indices)]
        return super().get_attr(attr_name, indices)
