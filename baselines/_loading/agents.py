"""Users' agents and Stable-Baselines3 models as policies: finding where to play them."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from gymnasium.utils.env_checker import data_equivalence

from baselines._agents.rollout import Actor, parameters_of
from baselines._agents.unwrapped_env import (
    Plain,
    check_spaces,
    plain_form,
    plain_forms_with,
    spaces_of,
)
from baselines._agents.users_env import Borrowed
from baselines._loading.evidence import REMEDY, check_against_training
from baselines._policies.agent import Agent
from baselines._policies.base import Policy, name_of, scenario_of
from mec_env import Instance, Scenario
from mec_env._internal.environments import (
    is_env,
    layers_of,
    scenario_like,
    signature_on,
    vec_normalize_in,
)
from mec_env._internal.support import differences


def from_agent(agent: Any, env: Any) -> Policy:
    """A policy that plays `agent` in `env`, wrappers and all, and takes what was carried out.

    Args:
        agent: A function from observation to action, or anything with Stable-Baselines3's
            `predict`, whose state is carried through an episode. Either is given the masks if it
            has a parameter `action_masks`, and a seed before each problem if it has `reseed`. It
            sees what `env` returns: a batch, for a vector or for PettingZoo's agents.
        env: One of our environments under any wrappers, or a function that makes one. A function
            with a parameter `scenario` is given each scenario that is played, and must not change
            it. Running statistics do not learn while the agent is scored, and after each instance
            the environment is put back as it was.
    """
    if _takes_scenario(env):
        return ForAnyScenario(agent, env)
    policy = Agent(Actor(agent), stage := Borrowed(env))
    with stage.lent() as lent:
        plain, normalize = plain_form(lent), vec_normalize_in(lent)
        if lent is not env and any(running.count < 1 for running in statistics_of(lent, "obs")):
            warnings.warn(
                "the function makes a wrapper that has seen no observation; give it the obs_rms "
                "of the one that the agent was trained under",
                stacklevel=2,
            )
    if policy.actor.stock:
        if plain:
            policy = _faster(agent, env, plain, normalize)
        check_against_training(agent, policy, normalize)
    return policy


def _takes_scenario(env: Any) -> bool:
    """A `partial` that has its scenario already takes no other."""
    if not callable(env) or is_env(env) or "scenario" in getattr(env, "keywords", ()):
        return False
    taken = parameters_of(env)
    needed = [
        name
        for name, one in taken.items()
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]
    if needed not in ([], ["scenario"]):
        raise TypeError(
            f"a function that makes the env takes a parameter named scenario, or none; not {needed}"
        )
    return "scenario" in taken


class ForAnyScenario(Policy):
    """An agent, and a function that makes its environment for a scenario."""

    dynamic = None

    def __init__(self, agent: Any, make_env: Callable[..., Any]) -> None:
        self.stock = Actor(agent).stock
        self.agent = agent
        self.make_env = make_env

    def _played(self) -> dict[str, Any]:
        return self._made or {"agent": name_of(self.agent)}

    def _for(self, scenario: Scenario) -> Policy:
        make_env = partial(self.make_env, scenario=scenario)
        if self.stock:
            check_spaces(self.agent, make_env())
        policy: Any = from_agent(self.agent, make_env)
        policy._made = self._made
        _warn_of_added_settings(policy.core.scenario or {}, differences(scenario))
        return policy

    def decide(self, instance: Instance) -> Any:
        return self._for(scenario_like(instance)).decide(instance)


def _warn_of_added_settings(made: dict[str, str], given: dict[str, str]) -> None:
    """Each is a scenario's differences from the default."""
    if changed := [name for name in made | given if made.get(name) != given.get(name)]:
        warnings.warn(
            f"the function that makes the env changes {', '.join(changed)}, but every policy is "
            "scored in the scenario that it was given, so that change is left out; to keep it, "
            "make it in the scenario that you give to compare",
            stacklevel=2,
        )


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
    if held := _environment_of(model, normalize, env):
        agent, inside = agent_in(model, held), vec_normalize_in(held)
    elif Actor(model).stock and not hasattr(model, "policy") and normalize is None:
        raise ValueError(
            "a model's network alone does not show whether it was trained under VecNormalize; "
            f"pass the whole model, or {REMEDY}"
        )
    else:
        agent, inside = Agent(Actor(model), _form_of(model)), None
        agent.guessed = True
    agent._fallback = fallback
    if normalize not in (None, inside):
        if inside is not None and isinstance(agent.stage, Borrowed):
            raise ValueError(f"the model holds another VecNormalize than the one given; {REMEDY}")
        agent.actor.normalize = normalize
        if isinstance(agent.stage, Plain) and not agent.stage.wrappers and normalize.norm_obs:
            agent.stage = replace(agent.stage, wrappers=["VecNormalize"])
    check_against_training(model, agent, normalize or inside)
    return agent.bound_to(env)


def agent_in(model: Any, env: Any) -> Agent:
    """The model, as it plays in `env`."""
    if plain := plain_form(env):
        return _faster(model, env, plain, vec_normalize_in(env))
    return Agent(Actor(model), Borrowed(env))


def _faster(model: Any, env: Any, plain: Plain, normalize: Any) -> Agent:
    """In the plain form, which is faster than `env`, if one episode there is the same.

    Where `env` cannot be played, being in another process or cut short, that form is our guess.
    """
    fast = Agent(Actor(model, normalize), plain)
    try:
        given = Agent(Actor(model), Borrowed(env))
        own = scenario_of(env)
        return fast if data_equivalence(given.rehearse(own), fast.rehearse(own)) else given
    except ValueError:
        fast.guessed = True
        return fast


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
        forms = [replace(Plain(**signature), wrappers=[])]
    else:
        forms = plain_forms_with(*spaces)
    # Spaces that extensions add to are checked where the model plays.
    if not forms or not (forms[0].meets_extensions or forms[0].spaces(forms[0].shape) == spaces):
        raise ValueError(
            "the model's spaces are those of none of our environments, so a wrapper changed them: "
            f"{spaces[0]}, {spaces[1]}; {REMEDY}"
        )
    if forms[1:]:
        warnings.warn(
            f"the model does not say where it was trained, and is played in {forms[0].env_id} as "
            f"a single agent, though it fits the PettingZoo form too; to choose, {REMEDY}",
            stacklevel=3,
        )
    return forms[0]
