"""An environment as a stack of layers: wrappers and vectors, around cores that are ours."""

import re
from typing import Any

import gymnasium as gym

from mec_env._envs.shared.batch import Batch
from mec_env._envs.shared.core import Core

# These layers change no observation and no action.
_PASSIVE = {
    # Of Gymnasium:
    "ClipReward",
    "NormalizeReward",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "SyncVectorEnv",
    "TimeLimit",
    "TransformReward",
    # Of Stable-Baselines3:
    "DummyVecEnv",
    "Monitor",
    "SubprocVecEnv",
    "VecCheckNan",
    "VecMonitor",
    "VecVideoRecorder",
}
_PRINTED_LAYER = r"<(\w+)(?=<| instance)"
"""It finds the names of classes in a text such as `<Monitor<TimeLimit<JointEnv instance>>>`."""


def layers_of(env: Any) -> list[Any]:
    """The environment and all that it wraps, outermost first, whichever library wrapped it."""
    layers = {id(env): env}
    for value in list(getattr(env, "__dict__", {}).values()):
        is_list_of_envs = isinstance(value, list | tuple) and value and is_env(value[0])
        held = value if is_list_of_envs else [value]
        for inner in held:
            # One that refers back to this environment is around it, and not inside it.
            if is_env(inner) and not any(other is env for other in vars(inner).values()):
                layers |= {id(layer): layer for layer in layers_of(inner)}
    return list(layers.values())


def is_env(value: object) -> bool:
    """Whether it is an environment of any library."""
    return hasattr(type(value), "reset") and hasattr(type(value), "step")


def cores_of(layers: list[Any]) -> list[Core[Batch]]:
    """Our own environments among the layers."""
    return [layer for layer in layers if isinstance(layer, Core)]


def batches_in(env: Any) -> list[Batch]:
    """The batch of each of our own environments inside this one, under whatever wrappers."""
    return [layer._batch for layer in layers_of(env) if isinstance(layer, Core)]


def vec_normalize_in(env: Any) -> Any:
    """The outermost `VecNormalize` of observations, or else one of rewards alone, or None."""
    found = [layer for layer in layers_of(env) if hasattr(type(layer), "normalize_obs")]
    return max(found, key=lambda layer: layer.norm_obs, default=None)


def wrappers_of(layers: list[Any]) -> list[str]:
    """The layers that may change what an agent sees or does. A user's own have a dotted name."""
    # A `VecNormalize` without `norm_obs` changes only rewards.
    kinds = [type(layer) for layer in layers if vars(layer).get("norm_obs", True)]
    return _each_once([_name_of(kind) for kind in kinds])


def remote_wrappers_of(vector: Any) -> list[str]:
    """The same inside a `SubprocVecEnv`, whose layers we know only by the names that they print."""
    known_kinds = _subclasses(gym.Env)
    names: list[str | None] = []
    for printed in re.findall(_PRINTED_LAYER, "".join(vector.env_method("__str__"))):
        kinds = [kind for kind in known_kinds if kind.__name__ == printed]
        if kinds:
            names += [_name_of(kind) for kind in kinds]
        else:
            names.append(printed)
    return _each_once(names)


def _each_once(names: list[str | None]) -> list[str]:
    return list(dict.fromkeys(name for name in names if name is not None))


def _subclasses(kind: Any) -> list[type]:
    """The class itself, and all that descend from it."""
    found = [kind]
    for child in kind.__subclasses__():
        found += _subclasses(child)
    return found


def _name_of(kind: Any) -> str | None:
    """The name under which a layer is reported, or None if it changes at most the reward."""
    library = kind.__module__.partition(".")[0]
    if library in ("gymnasium", "stable_baselines3"):
        return None if kind.__name__ in _PASSIVE else kind.__name__
    if library == "mec_env" or (library == "baselines" and kind.__name__ != "PlacedBy"):
        return None
    changes_only_rewards = (
        kind.step == gym.RewardWrapper.step
        and kind.reset == gym.RewardWrapper.reset
        and not hasattr(kind, "action_masks")
    )
    return None if changes_only_rewards else f"{kind.__module__}.{kind.__name__}"
