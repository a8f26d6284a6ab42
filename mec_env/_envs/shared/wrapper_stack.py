"""An environment as a stack of layers: wrappers and vectors, around cores that are ours."""

import re
from typing import Any

import gymnasium as gym

from mec_env._envs.shared.batch import Batch

# These of Gymnasium and Stable-Baselines3 change no observation and no action.
_PASSIVE = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "RecordEpisodeStatistics"),
    *("ClipReward", "NormalizeReward", "TransformReward", "RecordVideo", "Monitor"),
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder", "DummyVecEnv", "SyncVectorEnv"),
    "SubprocVecEnv",
}


def layers_of(env: Any) -> list[Any]:
    """The environment and all that it wraps, outermost first, whichever library wrapped it."""
    layers = {id(env): env}
    for value in list(getattr(env, "__dict__", {}).values()):
        for inner in value if isinstance(value, list | tuple) and is_env(*value[:1]) else [value]:
            if is_env(inner) and not any(held is env for held in vars(inner).values()):
                layers |= {id(layer): layer for layer in layers_of(inner)}
    return list(layers.values())


def is_env(value: Any = None) -> bool:
    return hasattr(type(value), "reset") and hasattr(type(value), "step")


def cores_of(layers: list[Any]) -> list[Any]:
    """Our own environments among the layers."""
    return [layer for layer in layers if isinstance(vars(layer).get("_batch"), Batch)]


def batches_in(env: Any) -> list[Batch]:
    """The batch of each of our own environments inside this one, under whatever wrappers."""
    return [core._batch for core in cores_of(layers_of(env))]


def vec_normalize_in(env: Any) -> Any:
    """The outermost one that normalises observations, or else rewards alone; or None."""
    found = [layer for layer in layers_of(env) if hasattr(type(layer), "normalize_obs")]
    return max(found, key=lambda layer: layer.norm_obs, default=None)


def wrappers_of(layers: list[Any]) -> list[str]:
    """The layers that may change what an agent sees or does. A user's own have a dotted name."""
    kinds = [type(layer) for layer in layers if vars(layer).get("norm_obs", True)]
    return list(dict.fromkeys(filter(None, map(_name_of, kinds))))


def remote_wrappers_of(vector: Any) -> list[str]:
    """The same inside a `SubprocVecEnv`, whose layers we know only by the names that they print."""
    kinds, names = _subclasses(gym.Env), []
    for name in re.findall(r"<(\w+)(?=<| instance)", "".join(vector.env_method("__str__"))):
        names += [_name_of(kind) for kind in kinds if kind.__name__ == name] or [name]
    return list(dict.fromkeys(filter(None, names)))


def _subclasses(kind: Any) -> list[type]:
    return [kind, *(each for child in kind.__subclasses__() for each in _subclasses(child))]


def _name_of(kind: Any) -> str | None:
    """None for a class that changes at most the reward."""
    library = kind.__module__.partition(".")[0]
    if library in ("gymnasium", "stable_baselines3"):
        return None if kind.__name__ in _PASSIVE else kind.__name__
    only_rewards = (kind.step, kind.reset) == (gym.RewardWrapper.step, gym.RewardWrapper.reset)
    is_ours = library == "mec_env" or (library == "baselines" and kind.__name__ != "PlacedBy")
    if is_ours or (only_rewards and not hasattr(kind, "action_masks")):
        return None
    return f"{kind.__module__}.{kind.__name__}"
