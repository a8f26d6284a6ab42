"""Users' agents and Stable-Baselines3 models as policies: finding where to play them."""

from __future__ import annotations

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
from baselines._policies.base import Policy, scenario_of
from baselines._types import Environment, Normalizer, Predictor, ScenarioOrEnv
from mec_env import Instance, Scenario
from mec_env._internal.environments import (
    is_env,
    layers_of,
    scenario_like,
    signature_on,
    vec_normalize_in,
)
from mec_env._internal.support import differences


def from_agent(
    agent: Predictor | Callable[..., object], env: Environment | Callable[..., Environment]
) -> Policy:
    """Make a policy of an agent from any library, so that `compare` can score it.

    The agent plays in its own environment, wrappers and all. What is scored is the action that
    the environment carried out.

    Args:
        agent: A function from observation to action, or anything with Stable-Baselines3's
            `predict`, whose state is carried through an episode. Either is given the masks if it
            has a parameter `action_masks`, and a seed before each problem if it has `reseed`. It
            sees what `env` returns: a batch, for a vector or for PettingZoo's agents.
        env: One of our environments under any wrappers, or a function that makes one. A function
            with a parameter `scenario` is given each scenario that is played, and must not change
            it. Running statistics do not learn while the agent is scored, and after each instance
            the environment is put back as it was.

    Returns:
        A policy, which is static or dynamic as the environment is.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> from mec_env import Scenario
        >>> env = gym.make("MEC-HetNet-v0", scenario="small")
        >>> def best_link(observation):
        ...     return 1 + observation["channels"].reshape(6, -1).argmax(axis=1)
        >>> baselines.from_agent(best_link, env).decide(Scenario.load("small").sample(0))
        array([5, 3, 6, 0, 0, 2])
    """
    if _takes_scenario(env):
        return ForAnyScenario(agent, env)
    return _in_given_env(agent, env)


def _in_given_env(agent: Any, env: Any) -> Agent:
    """`env` is an environment, or a function that needs no argument to make one."""
    actor = Actor(agent)
    stage = Borrowed(env)
    with stage.lent() as lent:
        plain = plain_form(lent)
        normalize = vec_normalize_in(lent)
        if lent is not env and any(running.count < 1 for running in statistics_of(lent, "obs")):
            warnings.warn(
                "the function makes a wrapper that has seen no observation; give it the obs_rms "
                "of the one that the agent was trained under",
                stacklevel=3,
            )
    policy = Agent(actor, stage)
    if actor.stock:
        if plain:
            policy = _faster(agent, env, plain, normalize)
        check_against_training(agent, policy, normalize, stacklevel=4)
    return policy


def _takes_scenario(env: Any) -> bool:
    """A `partial` that has its scenario already takes no other."""
    if not callable(env) or is_env(env) or "scenario" in getattr(env, "keywords", ()):
        return False
    parameters = parameters_of(env)
    needed = []
    for name, parameter in parameters.items():
        is_starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not is_starred:
            needed.append(name)
    if needed not in ([], ["scenario"]):
        raise TypeError(
            f"a function that makes the env takes a parameter named scenario, or none; not {needed}"
        )
    return "scenario" in parameters


class ForAnyScenario(Policy):
    """An agent, and a function that makes its environment for a scenario."""

    dynamic = None

    def __init__(self, agent: Any, make_env: Any) -> None:
        self.stock = Actor(agent).stock
        self.agent = agent
        self.make_env = make_env

    def agent_for(self, scenario: Scenario) -> Agent:
        """The agent in this scenario's environment, with the record and rule that this one has."""
        make_env = partial(self.make_env, scenario=scenario)
        if self.stock:
            check_spaces(self.agent, make_env())
        policy = _in_given_env(self.agent, make_env)
        policy._made = self._made
        policy._act_by = self._act_by
        _warn_of_added_settings(policy.core.scenario or {}, differences(scenario))
        return policy

    def decide(self, instance: Instance) -> Any:
        return self.agent_for(scenario_like(instance)).decide(instance)


def _warn_of_added_settings(made: dict[str, str], given: dict[str, str]) -> None:
    """Each is a scenario's differences from the default."""
    changed = [name for name in made | given if made.get(name) != given.get(name)]
    if changed:
        warnings.warn(
            f"the function that makes the env changes {', '.join(changed)}, but every policy is "
            "scored in the scenario that it was given, so that change is left out; to keep it, "
            "make it in the scenario that you give to compare",
            stacklevel=2,
        )


def from_model(
    model: Predictor,
    env: ScenarioOrEnv | None = None,
    *,
    normalize: Normalizer | None = None,
    fallback: bool = False,
) -> Agent:
    """Make a policy of a Stable-Baselines3 model that trained on any of our environments.

    `compare` does this by itself. The model acts deterministically, through the wrappers and
    settings of the environment that it still holds. A loaded model holds none, and plays in the
    one that signed its observation space. If it needs a wrapper other than `VecNormalize`, use
    `from_agent`.

    Args:
        model: The whole model, not its network alone.
        env: An environment, a vector of them or a scenario. The policy's `predict` needs it.
        normalize: The `VecNormalize` that a loaded model trained under.
        fallback: Whether its environment had this option. Only a model from before release 0.3
            does not say so itself.

    Returns:
        A `Policy`, which is static or dynamic as the model's environment is.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> import baselines
        >>> from mec_env import Scenario
        >>> env = gym.make("MEC-HetNet-Sequential-v0", scenario="small")
        >>> policy = baselines.from_model(PPO("MlpPolicy", env, device="cpu"))
        >>> policy.decide(Scenario.load("small").sample(0)).shape
        (6,)
    """
    if not all(hasattr(model, name) for name in ("predict", "observation_space", "action_space")):
        raise TypeError(
            f"expected a Stable-Baselines3 model, not {type(model).__name__}; "
            "for any other agent use baselines.from_agent(agent, env)"
        )
    held = _environment_of(model, normalize, env)
    held_normalize = None
    if held:
        agent = agent_in(model, held)
        held_normalize = vec_normalize_in(held)
    elif Actor(model).stock and not hasattr(model, "policy") and normalize is None:
        raise ValueError(
            "a model's network alone does not show whether it was trained under VecNormalize; "
            f"pass the whole model, or {REMEDY}"
        )
    else:
        agent = Agent(Actor(model), _form_of(model))
        agent.guessed = True
    agent._fallback = fallback
    if normalize is not None and normalize is not held_normalize:
        if held_normalize is not None and isinstance(agent.stage, Borrowed):
            raise ValueError(f"the model holds another VecNormalize than the one given; {REMEDY}")
        agent.actor.normalize = normalize
        if isinstance(agent.stage, Plain) and not agent.stage.wrappers and normalize.norm_obs:
            agent.stage = replace(agent.stage, wrappers=["VecNormalize"])
    check_against_training(model, agent, normalize or held_normalize, stacklevel=3)
    return agent.bound_to(env)


def agent_in(model: Any, env: Any) -> Agent:
    """The model, as it plays in `env`."""
    plain = plain_form(env)
    if plain:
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
    statistics: list[Any] = []
    for layer in layers_of(env):
        for name, value in sorted(vars(layer).items()):
            if not (name.startswith(prefix) and name.endswith("_rms")):
                continue
            if type(value) is dict:  # One for each part of an observation.
                statistics += value.values()
            else:
                statistics.append(value)
    return statistics


def _environment_of(model: Any, normalize: Any, env: Any) -> Any:
    """The one that the model holds; or else one that the caller wrapped to the model's spaces."""
    held = getattr(model, "env", None)
    if is_env(held):
        return held
    spaces = (model.observation_space, model.action_space)
    for given in (normalize, env):
        # A VecNormalize that was unpickled has nothing inside it.
        is_playable = is_env(given) and vars(given).get("venv", True)
        if is_playable and spaces_of(given) == spaces:
            return given
    return None


def _form_of(model: Any) -> Plain:
    """The environment that signed the model's observation space, or else one with its spaces."""
    spaces = (model.observation_space, model.action_space)
    signature = signature_on(model.observation_space)
    if signature:
        forms = [replace(Plain(**signature), wrappers=[])]
    else:
        forms = plain_forms_with(model.observation_space, model.action_space)
    # Spaces that extensions add to are checked where the model plays.
    if not forms or not (forms[0].meets_extensions or forms[0].spaces(forms[0].shape) == spaces):
        raise ValueError(
            "the model's spaces are those of none of our environments, so a wrapper changed them: "
            f"{spaces[0]}, {spaces[1]}; {REMEDY}"
        )
    if len(forms) > 1:
        warnings.warn(
            f"the model does not say where it was trained, and is played in {forms[0].env_id} as "
            f"a single agent, though it fits the PettingZoo form too; to choose, {REMEDY}",
            stacklevel=3,
        )
    return forms[0]
