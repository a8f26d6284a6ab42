"""Telling whether a policy is still the one whose finished parts were kept."""

import inspect
import uuid
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from baselines._agents.unwrapped_env import Plain
from baselines._policies.agent import Agent
from baselines._policies.base import Around, Policy, name_of
from baselines._policies.dynamic.base import DynamicPolicy
from baselines._policies.dynamic.rule import Rule


def fingerprint(policy: Any) -> str:
    """Changes with a policy's state or its file, so that an edited policy is never resumed."""
    if isinstance(policy, Around):
        return f"{fingerprint(policy.policy)} {policy._options()}"
    try:
        code, state = getattr(policy, "decide", policy), getattr(policy, "__dict__", {})
        code = policy.chooser if isinstance(policy, DynamicPolicy) else code
        ours = isinstance(policy, Policy) and policy.__module__.startswith("baselines.")
        state = {key: value for key, value in state.items() if key != "_bare_name"}
        if isinstance(policy, Rule):
            code, ours = getattr(policy.rule, "func", policy.rule), False
            code = code if inspect.isroutine(code) else type(code)
        if isinstance(policy, Agent):
            agent = policy.actor.agent
            code, state = getattr(agent, "predict", agent), state | policy.actor.__getstate__()
            ours = isinstance(policy.stage, Plain) and hasattr(agent, "state_dict")
            del state["actor"]
        text = _source(code)
        if ours:
            return joblib.hash((type(policy).__name__, text, _plain(state)))
        return joblib.hash((text, cloudpickle.dumps(policy)))
    except Exception:  # Whatever cannot be told apart from another policy is run afresh.
        return uuid.uuid4().hex


def _source(code: Any) -> bytes:
    file = inspect.getsourcefile(code)
    return Path(file).read_bytes() if file and Path(file).is_file() else b""


def _plain(state: dict[str, Any]) -> dict[str, Any]:
    """With networks as their layers: torch pickles memory addresses, which never recur."""
    return {
        key: [*map(_layer, value.modules())] if hasattr(value, "state_dict") else value
        for key, value in state.items()
    }


def _layer(layer: Any) -> list[Any]:
    """Its code, its settings and its own weights. A notebook's class has no file to show edits."""
    settings = {
        key: name_of(value) if callable(value) else value
        for key, value in vars(layer).items()
        if key != "training" and (callable(value) or isinstance(value, int | float | str | tuple))
    }
    tensors = [*layer.parameters(recurse=False), *layer.buffers(recurse=False)]
    code = _source(type(layer)) or uuid.uuid4().hex
    return [name_of(layer), code, settings, [one.detach().cpu().numpy() for one in tensors]]
