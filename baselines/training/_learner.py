"""A Stable-Baselines3 model's settings as JSON values, by which a run knows its own learner."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mec_env import Scenario

_FREE = {
    "env",
    "policy",
    "seed",
    "device",
    "verbose",
    "tensorboard_log",
    "learning_starts",
    "stats_window_size",
}
"""These may change on resuming: they shape nothing that is still to be learned."""
_SHARES_LEFT = (1.0, 0.5, 0.1)
"""A schedule is known by its values at the start, in the middle and near the end of training."""


def learner_of(model: Any) -> dict[str, Any]:
    """The arguments that the model keeps as attributes, and the class of its policy."""
    arguments: set[str] = set()
    for ancestor in type(model).__mro__:
        if hasattr(ancestor, "learn"):
            arguments.update(inspect.signature(ancestor).parameters)
    kept = arguments & set(vars(model))
    names = sorted((kept - _FREE) | {"policy_class"})
    return {name: _plain(getattr(model, name)) for name in names if not name.startswith("_")}


def _plain(value: Any) -> Any:
    """A value as JSON has it, in a form that is the same in every process."""
    if isinstance(value, Mapping):
        if value.get("scenario"):
            value = {**value, "scenario": _given_fields(value["scenario"])}
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bool | int | float | str | None):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, type):
        return value.__name__
    with suppress(TypeError):  # What cannot be called in this way is no schedule.
        return [float(value(share_left)) for share_left in _SHARES_LEFT]
    shows_its_address = " at 0x" in repr(value)
    return type(value).__name__ if shows_its_address else repr(value)


def _given_fields(scenario: Any) -> dict[str, Any]:
    """Of `RoundsPolicy`'s scenario. A field that a later release adds is None, and is left out."""
    fields = Scenario.load(scenario).to_dict()
    return {name: value for name, value in fields.items() if value is not None}
