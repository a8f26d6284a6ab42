"""A Stable-Baselines3 model's settings as JSON values, by which a run knows its own learner."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mec_env import Scenario

# These may change on resuming: they shape nothing that is still to be learned.
_FREE = ("env", "policy", "seed", "device", "verbose", "tensorboard_log", "learning_starts")


def learner_of(model: Any) -> dict[str, Any]:
    kinds = [kind for kind in type(model).__mro__ if hasattr(kind, "learn")]
    names = {name for kind in kinds for name in inspect.signature(kind).parameters}
    names = (names & set(vars(model)) | {"policy_class"}) - {*_FREE, "stats_window_size"}
    return {name: _plain(getattr(model, name)) for name in sorted(names) if name[0] != "_"}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        if value.get("scenario"):  # `RoundsPolicy`'s, to which a later release may add fields.
            fields = Scenario.load(value["scenario"]).to_dict().items()
            value = {**value, "scenario": {key: one for key, one in fields if one is not None}}
        return {str(key): _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, bool | int | float | str | None):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, type):
        return value.__name__
    with suppress(TypeError):
        return [float(value(left)) for left in (1.0, 0.5, 0.1)]  # A schedule.
    return type(value).__name__ if " at 0x" in repr(value) else repr(value)
