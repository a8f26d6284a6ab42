"""Putting objects back as they were.

They are restored in place, and not played as copies, because an agent or a wrapper may hold any of
them: a function that reads `env.unwrapped.user` must see the environment that is being played.
"""

import io
import random
import types
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from mec_env import Instance, Scenario
from mec_env._internal.environments import is_batch

_CONSTANT = (str, bytes, int, float, type(None), np.generic, np.dtype, type, types.ModuleType)
_UNTOUCHED = (Instance, Scenario, EnvSpec, io.IOBase)
"""Scoring changes none of these. Nor does it change a batch: it plays a new one in its place."""
_SHARED = ("logging", "threading", "queue", "multiprocessing", "asyncio", "concurrent", "wandb")
"""Other threads use the objects of these packages, and no observation depends on them."""


class Snapshot:
    """The state of everything that some objects hold, however deep."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.beyond_reach: list[str] = []
        """The types of what has a state that cannot be saved."""
        self._undo: list[Callable[[], Any]] = []
        seen = {}  # It holds the objects too, so that no id is used twice.
        pending = list(roots)
        while pending:
            value = pending.pop()
            if not isinstance(value, _CONSTANT) and id(value) not in seen:
                seen[id(value)] = value
                pending.extend(self._save(value))

    def restore(self) -> None:
        for undo in self._undo:
            undo()

    def _save(self, value: Any) -> Iterable[Any]:
        """Note how to restore one object, and return the objects that it holds."""
        later = self._undo.append
        if isinstance(value, dict):
            later(partial(_refill_dict, value, list(value.items())))
            return [held for key, held in value.items() if key != "class_attributes"]
        if isinstance(value, list | deque | set):
            later(partial(_refill, value, list(value)))
            return value
        if isinstance(value, tuple):
            return value
        if isinstance(value, np.ndarray):
            if value.flags.writeable:
                later(partial(np.copyto, value, value.copy()))
        elif isinstance(value, np.random.Generator):
            later(partial(setattr, value.bit_generator, "state", value.bit_generator.state))
        elif isinstance(value, random.Random):
            later(partial(value.setstate, value.getstate()))
        elif hasattr(type(value), "get_state") and hasattr(type(value), "set_state"):
            later(partial(value.set_state, value.get_state()))  # NumPy's old generator, or torch's.
        elif hasattr(type(value), "copy_"):  # A tensor.
            later(partial(value.data.copy_, value.data.clone()))
        elif isinstance(value, types.CellType):
            with suppress(ValueError):  # It is empty.
                later(partial(setattr, value, "cell_contents", value.cell_contents))
                return [value.cell_contents]
        elif not _is_left_alone(value):
            if isinstance(value, Iterator) and not is_spent(value):
                self.beyond_reach.append(type(value).__name__)
            return self._attributes(value)
        return ()

    def _attributes(self, value: Any) -> Iterable[Any]:
        if isinstance(value, types.FunctionType):
            named = map(value.__globals__.get, value.__code__.co_names)
            global_data = [held for held in named if not callable(held)]
            return [value.__closure__, value.__defaults__, *global_data]
        if isinstance(value, types.MethodType):
            return [value.__self__]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        slots = [name for name in getattr(type(value), "__slots__", ()) if hasattr(value, name)]
        held = {name: getattr(value, name) for name in slots if not name.startswith("__")}
        self._undo += [partial(object.__setattr__, value, *pair) for pair in held.items()]
        return [getattr(value, "__dict__", None), *held.values()]


def is_spent(value: Any) -> bool:
    """A generator that has ended holds nothing. Before 1.4, Gymnasium's sync vector keeps one."""
    return isinstance(value, types.GeneratorType) and value.gi_frame is None


def _is_left_alone(value: Any) -> bool:
    module = type(value).__module__
    is_learner = hasattr(type(value), "learn")  # Scoring does not train it, and it holds buffers.
    is_shared = module.partition(".")[0] in _SHARED or "tensorboard" in module
    return isinstance(value, _UNTOUCHED) or is_batch(value) or is_learner or is_shared


def _refill_dict(container: dict, items: list) -> None:
    """Leave an unchanged dict alone, since another thread may be reading it."""
    same = len(container) == len(items) and all(
        key is old_key and value is old_value
        for (key, value), (old_key, old_value) in zip(container.items(), items, strict=True)
    )
    if not same:
        container.clear()
        for key, value in items:
            container[key] = value


def _refill(container: Any, items: list) -> None:
    container.clear()
    if isinstance(container, set):
        container.update(items)
    else:
        container.extend(items)
