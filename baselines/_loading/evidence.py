"""What a Stable-Baselines3 model shows of its training, held against where it is to play."""

import warnings
from typing import Any

import numpy as np

from baselines._agents.unwrapped_env import Plain
from baselines._policies.agent import Agent
from mec_env._internal.environments import layers_of, signature_on, vec_normalize_in, wrappers_of

REMEDY = "pass baselines.from_agent(model, env), with env wrapped as it was in training"
_NO_STATISTICS = (
    "the model {} trained under VecNormalize, and its statistics are missing; pass "
    f"(model, vec_normalize), or {REMEDY}"
)
_CLIP = 10
"""A `VecNormalize` clips at this size by default, so a value there shows nothing."""


def check_against_training(model: Any, agent: Agent, normalize: Any, stacklevel: int) -> None:
    """Refuse or warn if the agent lacks what the model had; mark it if nothing says what that was.

    `normalize` is the `VecNormalize` that it plays under, if any. `stacklevel` is for warnings.
    """
    signature = signature_on(getattr(model, "observation_space", None)) or {}
    trained_under = wrappers_of(layers_of(model.env)) if _trained_here(model) else None
    if trained_under is None:
        trained_under = signature.get("wrappers")
    if trained_under is None and getattr(model, "num_timesteps", 0) > 0:
        agent.guessed = True

    if not (normalize and normalize.norm_obs):
        normalized = "VecNormalize" in (trained_under or ()) or _kept_normalized(model)
        if normalized and isinstance(agent.stage, Plain):  # No other wrapper could stand in.
            raise ValueError(_NO_STATISTICS.format("was"))
        if normalized or (normalized is None and not normalize):
            warnings.warn(_NO_STATISTICS.format("may have been"), stacklevel=stacklevel)

    lacking = _lacking(agent, trained_under or [], signature)
    if lacking:
        words = f"the model was trained with {', '.join(lacking)}, and is played without"
        warnings.warn(f"{words}; {REMEDY}", stacklevel=stacklevel)


def _lacking(agent: Agent, trained_under: list[str], signature: dict[str, Any]) -> list[str]:
    """The wrappers, form and options of its training that it now plays without."""
    core = agent.core
    present = {_without_module(name) for name in core.wrappers or ()}
    present.add("VecNormalize")  # That one is checked apart.
    if core.flat:
        present.add("FlattenObservation")
    lacking = [name for name in trained_under if _without_module(name) not in present]

    if signature.get("agents", core.agents) != core.agents:
        lacking.append("one agent" if core.agents else "PettingZoo's form")
    options = agent.environment_record()["options"]
    for key, value in signature.get("interface", {}).items():
        if value and options.get(key) != value:
            lacking.append(f"{key}={value}")
    return lacking


def _without_module(wrapper: str) -> str:
    return wrapper.rpartition(".")[2]


def _trained_here(model: Any) -> bool:
    """Whether it last learned in the environment that it holds. A file keeps no logger."""
    return all(getattr(model, name, None) is not None for name in ("env", "_logger", "_last_obs"))


def _kept_normalized(model: Any) -> bool | None:
    """Whether its environment, or the last observation that it kept, is normalised.

    None if it met a `VecNormalize`, which may have scaled the rewards alone.
    """
    held = vec_normalize_in(getattr(model, "env", None))
    if _trained_here(model) or (held and held.norm_obs):
        return bool(held and held.norm_obs)
    raw = getattr(model, "_last_original_obs", None)
    last = getattr(model, "_last_obs", None)
    if raw is None:
        return False
    if last is None:  # Off-policy algorithms keep an original under any wrappers.
        return False if held or hasattr(model, "replay_buffer") else None
    if not isinstance(raw, dict):
        return not _is_raw(last, raw)
    for key, space in model.observation_space.items():
        if _within(space, raw[key]) and not _within(space, last[key]):
            return True
    return not _is_raw(_side_by_side(last), _side_by_side(raw))


def _side_by_side(parts: dict[str, Any]) -> Any:
    """(environments, features): all parts of a batch of observations."""
    return np.hstack([part.reshape(len(part), -1) for part in parts.values()])


def _within(space: Any, rows: Any) -> bool:
    return all(row in space for row in rows)


def _is_raw(last: Any, raw: Any) -> bool:
    """Normalising moves every value, except the zeros of a feature that is never anything else."""
    varies = (raw != 0).any(axis=0) | (last != 0).any(axis=0)
    unmoved = varies & ((last == 0) | (last == raw)) & (abs(last) < _CLIP)
    # One flag may become 1 again by luck.
    is_sure = (unmoved & (last != 1)).any() or unmoved.any(axis=0).sum() > 1
    return bool(is_sure or not varies.any())
