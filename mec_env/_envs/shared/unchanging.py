"""Refusing to change a setting of an environment that is already made."""

from typing import Any

from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS

_SETTINGS = {*FIELDS, *DYNAMICS, "scenario", "candidates", "shaping", "continuous", "power", "raw"}


def refuse_change(name: str, value: Any) -> None:
    if name in _SETTINGS:
        raise AttributeError(
            f"{name} is fixed when an environment is made. For a curriculum, make another with "
            f"{name}={value!r} and go on there: in Stable-Baselines3, with model.set_env(env) and "
            "model.learn(steps, reset_num_timesteps=False)"
        )


class Unchanging:
    """Python would keep such an attribute, and nothing would read it."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS and type(self).__module__.startswith("mec_env."):  # Not a subclass.
            refuse_change(name, value)
        super().__setattr__(name, value)

    def set_wrapper_attr(self, name: str, value: Any, **options: Any) -> Any:
        if name not in vars(self):
            refuse_change(name, value)
        return super().set_wrapper_attr(name, value, **options)  # type: ignore[misc]
