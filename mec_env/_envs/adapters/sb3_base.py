"""The part of Stable-Baselines3's `VecEnv` that our adapters share."""

from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import VecEnv

from mec_env._compiling import Array
from mec_env._envs.shared.unchanging import refuse_change


class WholeVecEnv(VecEnv):
    """A `VecEnv` over one object that steps all of its environments at once."""

    def __init__(
        self, inner: Any, count: int, observation_space: gym.Space, action_space: gym.Space
    ) -> None:
        self._inner = inner
        super().__init__(count, observation_space, action_space)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def close(self) -> None:
        self._inner.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._inner, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        refuse_change(attr_name, value)
        raise AttributeError(f"cannot set {attr_name}: these environments are made once, together")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name == "set_wrapper_attr":
            self.set_attr(*args)
        if method_name != "action_masks":
            raise AttributeError(f"these environments have no method {method_name} of their own")
        masks = self._inner.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
