"""The native vector environments, for Stable-Baselines3. Needs the `train` extra."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._envs.shared.batch import row_of
from mec_env._envs.shared.vector import PER_ENVIRONMENT
from mec_env._extras import needing

with needing("train", "mec_env.sb3"):
    from stable_baselines3.common.vec_env import VecEnv, VecMonitor

    from mec_env._envs.adapters.sb3_base import WholeVecEnv

__all__ = ["make_vec_env"]


def make_vec_env(
    env_id: str, n_envs: int = 1, seed: int | None = None, **settings: object
) -> VecEnv:
    """Make many environments for Stable-Baselines3, which step at once in compiled code.

    It takes the place of that library's own `make_vec_env`, and gives the same trajectories faster.

    Args:
        env_id: One of our ids, such as "MEC-HetNet-Sequential-v0".
        n_envs: How many environments there are.
        seed: Environment i is seeded `seed + i`. Keep the seeds of your runs at least `n_envs`
            apart, or they share episodes.
        **settings: The environment's arguments, and `num_threads`.

    Returns:
        A monitored `VecEnv`, with action masks where the environment has them.

    Example:
        >>> from mec_env.sb3 import make_vec_env
        >>> envs = make_vec_env("MEC-HetNet-Sequential-v0", n_envs=4, seed=0, candidates=2)
        >>> envs.reset().shape
        (4, 30)
    """
    if "autoreset_mode" in settings:
        raise ValueError("a VecEnv takes no autoreset_mode: it always resets in the same step")
    keywords: dict[str, Any] = settings  # A checker would match them with `make_vec`'s own.
    env = _NativeVecEnv(gym.make_vec(env_id, n_envs, "vector_entry_point", **keywords))
    if seed is not None:
        env.seed(seed)
    return VecMonitor(env)


class _NativeVecEnv(WholeVecEnv):
    """Stable-Baselines3 resets in the step that ends an episode, where Gymnasium waits one."""

    def __init__(self, vector: gym.vector.VectorEnv) -> None:
        spaces = vector.single_observation_space, vector.single_action_space
        super().__init__(vector, vector.num_envs, *spaces)

    @property
    def user(self) -> Array:
        return self._inner.user

    @property
    def links(self) -> Array:
        return self._inner.links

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
        for key, column in columns.items():  # Gymnasium has an array and a mask for each key.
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
        if attr_name in PER_ENVIRONMENT:
            values = self._inner.get_attr(attr_name)
            return [values[i] for i in self._get_indices(indices)]
        return super().get_attr(attr_name, indices)
