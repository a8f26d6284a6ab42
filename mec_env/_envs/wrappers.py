"""An environment as a stack of layers: wrappers and vectors, around cores that are ours."""

from typing import Any

from mec_env._envs.batch import Batch


def layers_of(env: Any) -> list[Any]:
    """The environment and all that it wraps, outermost first, whichever library wrapped it."""
    layers = {id(env): env}
    for value in list(getattr(env, "__dict__", {}).values()):
        for inner in value if isinstance(value, list | tuple) and is_env(*value[:1]) else [value]:
            if is_env(inner) and not _holds(inner, env):
                layers |= {id(layer): layer for layer in layers_of(inner)}
    return list(layers.values())


def _holds(outer: Any, inner: Any) -> bool:
    return any(value is inner for value in getattr(outer, "__dict__", {}).values())


def is_env(value: Any = None) -> bool:
    return hasattr(type(value), "reset") and hasattr(type(value), "step")


def cores_of(layers: list[Any]) -> list[Any]:
    """Our own environments among the layers."""
    return [layer for layer in layers if isinstance(vars(layer).get("_batch"), Batch)]


def are_alike(batches: list[Batch]) -> bool:
    """Whether there are any, and an agent meets them all in the same way."""
    return len({(batch.env_id, *batch.interface.items()) for batch in batches}) == 1


def is_vec_normalize(layer: Any) -> bool:
    return hasattr(type(layer), "normalize_obs")


def vec_normalize_in(env: Any) -> Any:
    """The outermost one, or None."""
    return next(filter(is_vec_normalize, layers_of(env)), None)


def statistics_of(env: Any) -> list[Any]:
    """Every running mean and variance that the environment's wrappers keep, in a fixed order."""
    held = [value for layer in layers_of(env) for _, value in sorted(vars(layer).items())]
    held = [one for value in held for one in (value.values() if type(value) is dict else [value])]
    return [value for value in held if type(value).__name__ == "RunningMeanStd"]
