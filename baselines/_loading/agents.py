"""Stable-Baselines3 models as policies: finding the environment to play one in."""

from typing import Any

import numpy as np

from baselines._agents.borrowed import Borrowed
from baselines._agents.plain import Plain, plain_for, plain_form
from baselines._agents.rollout import Actor
from baselines._policies.agent import Agent
from baselines._policies.base import Policy
from mec_env._internal.environments import is_env, is_vec_normalize, vec_normalize_in

_REMEDY = "pass baselines.from_agent(model, env), with env wrapped as it was in training"


def from_model(
    model: Any, env: Any = None, *, normalize: Any = None, fallback: bool = False
) -> Policy:
    """A Stable-Baselines3 model, trained on any of our environments, as a policy.

    It acts deterministically, through the wrappers and settings of the environment that it still
    holds. A loaded model holds none: give its `VecNormalize` as `normalize`, set `fallback` if its
    environment had it, and for any other wrapper use `from_agent`. `env` is as for `make`.
    """
    if not all(hasattr(model, name) for name in ("predict", "observation_space", "action_space")):
        raise TypeError(
            f"expected a Stable-Baselines3 model, not {type(model).__name__}; "
            "for any other agent use baselines.from_agent(agent, env)"
        )
    stage, inside = stage_of(model, _environment_of(model, normalize, env))
    if isinstance(stage, Borrowed) and inside is not None:
        if normalize not in (None, inside):
            raise ValueError(f"the model holds another VecNormalize than the one given; {_REMEDY}")
        normalize = None  # It is played as one of the wrappers.
    elif normalize is None:
        normalize = inside
        if inside is None and _was_normalized(model):
            raise ValueError(
                "the model was trained under VecNormalize, and its statistics are missing; pass "
                f"(model, vec_normalize), or {_REMEDY}"
            )
    return Agent(Actor(model, normalize), stage, fallback).bound_to(env)


def stage_of(model: Any, env: Any) -> tuple[Borrowed | Plain, Any]:
    """Where to play a model that was trained in `env`, and the `VecNormalize` that is there."""
    if env is not None:
        return plain_form(env) or (Borrowed(env), vec_normalize_in(env))
    if stage := plain_for(model.observation_space, model.action_space):
        return stage, None
    raise ValueError(
        "the model's spaces are those of none of our environments, so a wrapper changed them: "
        f"{model.observation_space}, {model.action_space}; {_REMEDY}"
    )


def _environment_of(model: Any, normalize: Any, env: Any) -> Any:
    """The one that the model holds; or else one that the caller wrapped to the model's spaces."""
    if is_env(held := getattr(model, "env", None)):
        return held
    for given in filter(is_env, (normalize, env)):
        if is_vec_normalize(given) and given.venv is None:
            continue
        spaces = [
            getattr(given, f"single_{name}", getattr(given, name))
            for name in ("observation_space", "action_space")
        ]
        if spaces == [model.observation_space, model.action_space]:
            return given
    return None


def _was_normalized(model: Any) -> bool:
    """Whether the observations that the model kept from its training show a `VecNormalize`."""
    raw, last = (getattr(model, name, None) for name in ("_last_original_obs", "_last_obs"))
    if raw is None:
        return False
    if last is None:  # Off-policy algorithms keep an original under any wrappers, or none.
        return not hasattr(model, "replay_buffer")
    if isinstance(raw, dict):
        raw, last = (
            np.hstack([part.reshape(len(part), -1) for part in x.values()]) for x in (raw, last)
        )
    # Raw observations share exact values with each other. A normalised one shares only the zeros
    # of features that are never anything else.
    shared = (raw == last) & (raw != 0)
    keeps_zeros = ((raw == 0) == (last == 0)).mean() > 0.99 and (last == 0).mean() > 0.5
    return not (shared.sum() >= len(raw) or keeps_zeros)
