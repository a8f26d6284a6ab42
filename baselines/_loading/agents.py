"""Users' agents and Stable-Baselines3 models as policies: finding, and checking, where to play."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from baselines._agents.rollout import Actor
from baselines._agents.unwrapped_env import Plain, plain_form, plain_forms_with, spaces_of
from baselines._agents.users_env import Borrowed
from baselines._policies.agent import Agent
from baselines._policies.base import Policy
from mec_env._internal.environments import is_env, layers_of, signature_on, vec_normalize_in

_REMEDY = "pass baselines.from_agent(model, env), with env wrapped as it was in training"
_NO_STATISTICS = (
    "the model {} trained under VecNormalize, and its statistics are missing; pass "
    f"(model, vec_normalize), or {_REMEDY}"
)


def from_agent(agent: Any, env: Any) -> Policy:
    """A policy that plays `agent` in `env`, wrappers and all, and takes what was carried out.

    Args:
        agent: A function from observation to action, or anything with Stable-Baselines3's
            `predict`, whose state is carried through an episode. Either is given the masks if it
            has a parameter `action_masks`, and a seed before each problem if it has `reseed`. It
            sees what `env` returns: a batch, for a vector or for PettingZoo's agents.
        env: One of our environments under any wrappers, or a function that makes one. Running
            statistics do not learn while the agent is scored, and after each instance the
            environment is put back as it was.
    """
    actor, stage = Actor(agent), Borrowed(env)
    with stage.lent() as lent:
        plain, normalize = plain_form(lent), vec_normalize_in(lent)
        if lent is not env and any(running.count < 1 for running in statistics_of(lent, "obs")):
            warnings.warn(
                "the function makes a wrapper that has seen no observation; give it the obs_rms "
                "of the one that the agent was trained under",
                stacklevel=2,
            )
    if actor.stock and "VecNormalize" not in (stage.core.wrappers or ()):
        if (normalized := _was_normalized(agent)) and plain:
            raise ValueError(_NO_STATISTICS.format("was"))
        if normalized or (normalized is None and not normalize and _is_on_policy(agent)):
            warnings.warn(_NO_STATISTICS.format("may have been"), stacklevel=2)
    return Agent(Actor(agent, normalize), plain) if actor.stock and plain else Agent(actor, stage)


def from_model(
    model: Any, env: Any = None, *, normalize: Any = None, fallback: bool = False
) -> Policy:
    """A Stable-Baselines3 model, trained on any of our environments, as a policy.

    It acts deterministically, through the wrappers and settings of the environment that it still
    holds. A loaded model holds none, and plays in the one that signed its observation space: give
    its `VecNormalize` as `normalize`, and for any other wrapper use `from_agent`. A model from
    before release 0.3 needs `fallback` set if its environment had it. `env` is as for `make`.
    """
    if not all(hasattr(model, name) for name in ("predict", "observation_space", "action_space")):
        raise TypeError(
            f"expected a Stable-Baselines3 model, not {type(model).__name__}; "
            "for any other agent use baselines.from_agent(agent, env)"
        )
    held = _environment_of(model, normalize, env)
    stage, inside = stage_of(held) if held else (_form_of(model), None)
    if isinstance(stage, Borrowed) and inside is not None:
        if normalize not in (None, inside):
            raise ValueError(f"the model holds another VecNormalize than the one given; {_REMEDY}")
        normalize = None  # It is played as one of the wrappers.
    elif normalize is None and (normalize := inside) is None:
        if (normalized := _was_normalized(model)) or (normalized is None and _is_on_policy(model)):
            raise ValueError(_NO_STATISTICS.format("was"))
        if normalized is None:
            warnings.warn(_NO_STATISTICS.format("may have been"), stacklevel=2)
    elif isinstance(stage, Plain) and stage.wrappers == [] and normalize.norm_obs:
        stage = replace(stage, wrappers=["VecNormalize"])
    agent = Agent(Actor(model, normalize), stage, fallback)
    _warn_if_saved_elsewhere(model, agent)
    return agent.bound_to(env)


def stage_of(env: Any) -> tuple[Borrowed | Plain, Any]:
    """Where to play a model that was trained in `env`, and the `VecNormalize` that is there."""
    return plain_form(env) or Borrowed(env), vec_normalize_in(env)


def statistics_of(env: Any, prefix: str = "") -> list[Any]:
    """Every running mean and variance that the environment's wrappers keep, in a fixed order."""
    named = [pair for layer in layers_of(env) for pair in sorted(vars(layer).items())]
    held = [value for name, value in named if name.startswith(prefix) and name.endswith("_rms")]
    return [one for value in held for one in (value.values() if type(value) is dict else [value])]


def _environment_of(model: Any, normalize: Any, env: Any) -> Any:
    """The one that the model holds; or else one that the caller wrapped to the model's spaces."""
    if is_env(held := getattr(model, "env", None)):
        return held
    given = [one for one in (normalize, env) if is_env(one) and vars(one).get("venv", 1)]
    spaces = model.observation_space, model.action_space
    return next((one for one in given if spaces_of(one) == spaces), None)


def _form_of(model: Any) -> Plain:
    spaces = model.observation_space, model.action_space
    if signature := signature_on(spaces[0]):
        forms = [replace(Plain(**signature), wrappers=[] if "wrappers" in signature else None)]
    else:
        forms = plain_forms_with(*spaces)
    if not forms or forms[0].spaces(forms[0].shape) != spaces:
        raise ValueError(
            "the model's spaces are those of none of our environments, so a wrapper changed them: "
            f"{spaces[0]}, {spaces[1]}; {_REMEDY}"
        )
    if forms[1:]:
        warnings.warn(
            f"the model does not say where it was trained, and is played in {forms[0].env_id} as "
            f"a single agent, though it fits the PettingZoo form too; to choose, {_REMEDY}",
            stacklevel=3,
        )
    return forms[0]


def _warn_if_saved_elsewhere(model: Any, agent: Agent) -> None:
    if not (signature := signature_on(model.observation_space)):
        return
    saved, core = Plain(**signature), agent.core
    present = {"VecNormalize", *(name.rpartition(".")[2] for name in core.wrappers or ())}
    lacking = [name for name in saved.wrappers or () if name.rpartition(".")[2] not in present]
    lacking += ["PettingZoo's form" if saved.agents else "one agent"] * (
        saved.agents != core.agents
    )
    options = agent._played()["environment"]["options"]
    lacking += [f"{k}={v}" for k, v in saved.interface.items() if v and options.get(k) != v]
    if lacking:
        words = f"the model was trained with {', '.join(lacking)}, and is played without"
        warnings.warn(f"{words}; {_REMEDY}", stacklevel=3)


def _is_on_policy(model: Any) -> bool:
    return not hasattr(model, "replay_buffer")


def _was_normalized(model: Any) -> bool | None:
    """By its signature, its environment, or the observations that it kept; None if unclear."""
    signature = signature_on(model.observation_space)
    if type(signature) is dict and "wrappers" in signature:  # As it was saved.
        return "VecNormalize" in signature["wrappers"]
    if normalize := vec_normalize_in(getattr(model, "env", None)):
        return normalize.norm_obs
    raw, last = (getattr(model, name, None) for name in ("_last_original_obs", "_last_obs"))
    if raw is None or last is None:  # Off-policy algorithms keep an original under any wrappers.
        return False if raw is None else None
    if isinstance(raw, dict):
        raw, last = (np.hstack([x[key].reshape(len(x[key]), -1) for key in x]) for x in (raw, last))
    # Raw observations share exact values with each other. A normalised one shares only the zeros
    # of features that are never anything else.
    shared = (raw == last) & (raw != 0)
    keeps_zeros = ((raw == 0) == (last == 0)).mean() > 0.99 and (last == 0).mean() > 0.5
    return not (shared.sum() >= len(raw) or keeps_zeros)
