"""Pickling an environment with all of its wrappers. Saved runs name this module."""

import inspect
import io
import pickle
from typing import Any

import cloudpickle

from baselines._agents.snapshot import is_spent
from mec_env._internal.environments import is_env


def packed(content: Any) -> bytes:
    """One pickle, so that an agent that holds an environment still holds the same one."""
    file = io.BytesIO()
    try:
        _Pickler(file).dump(content)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"the agent or its environment cannot be pickled: {error}; to score it, use jobs=1 or "
            "pass baselines.from_agent(agent, a function that makes the environment)"
        ) from error
    return file.getvalue()


def detached(normalize: Any) -> Any:
    """A `VecNormalize`'s statistics without its environment, as an object that pickles.

    One that was loaded does not: it lacks the attributes that its `__getstate__` deletes.
    """
    twin = object.__new__(type(normalize))
    vars(twin).update(vars(normalize), venv=None, class_attributes={}, returns=None)
    return twin


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Left to itself, a VecNormalize forgets what it wraps, and no other VecEnvWrapper pickles.
        is_wrapper = is_env(value) and "class_attributes" in getattr(value, "__dict__", ())
        if is_wrapper or hasattr(type(value), "normalize_obs"):
            state = {key: held for key, held in vars(value).items() if key != "class_attributes"}
            # Pickle's recipe: a maker, its arguments, the state, no items, and who sets the state.
            return object.__new__, (type(value),), state, None, None, _restore_wrapper
        if is_spent(value):  # No generator pickles, and an empty tuple yields as little.
            return tuple, ()
        return super().reducer_override(value)


def _restore_wrapper(wrapper: Any, state: dict[str, Any]) -> None:
    vars(wrapper).update(state, class_attributes=dict(inspect.getmembers(type(wrapper))))
