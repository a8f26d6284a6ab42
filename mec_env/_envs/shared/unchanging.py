"""Refusing to change a setting of an environment that is already made."""

from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS

_SETTINGS = {*FIELDS, *DYNAMICS, "scenario", "candidates", "shaping", "continuous", "power", "raw"}


def refuse_change(name: str, value: object) -> None:
    """Raise if this is the name of a setting."""
    if name in _SETTINGS:
        raise AttributeError(
            f"{name} is fixed when an environment is made. For a curriculum, make another with "
            f"{name}={value!r} and go on there: in Stable-Baselines3, with model.set_env(env) and "
            "model.learn(steps, reset_num_timesteps=False)"
        )


class Unchanging:
    """Refuses `env.num_users = 5`: Python would keep that attribute, and nothing would read it."""

    def __setattr__(self, name: str, value: object) -> None:
        # A user's subclass may keep attributes of these names for itself.
        if name in _SETTINGS and type(self).__module__.startswith("mec_env."):
            refuse_change(name, value)
        super().__setattr__(name, value)

    def set_wrapper_attr(self, name: str, value: object, **options: bool) -> bool:
        """Set an attribute as Gymnasium does, unless it is a setting, which cannot change."""
        if name not in vars(self):
            refuse_change(name, value)
        return super().set_wrapper_attr(name, value, **options)  # type: ignore[misc]
