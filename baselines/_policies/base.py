"""What every policy shares."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from baselines._agents.rollout import reseed
from baselines._agents.unwrapping import Unwrapping
from baselines._types import ScenarioOrEnv
from mec_env import Instance, Scenario
from mec_env._internal.environments import (
    Continuous,
    batches_in,
    cores_of,
    instance_of,
    is_env,
    layers_of,
)
from mec_env._internal.kernels import Array
from mec_env._internal.support import checked_action


class Policy(ABC):
    """A way to choose links. `make` and the functions `from_*` return one, and `compare` takes it.

    For a static policy of your own, subclass it and write `decide`. After `bound_to(env)` it also
    has the `predict` of a Stable-Baselines3 model. If it draws random numbers, give it a method
    `reseed(seed)`, which a comparison calls before each instance.

    Attributes:
        scenario: The sizes and constants with which `predict` reads an observation. It is None
            until the policy is bound to an environment.
        dynamic: Whether it plays episodes of the dynamic environment, and decides no instance.
            It is None if that is known only once the policy has a scenario.

    Example:
        >>> import numpy as np
        >>> import baselines
        >>> from mec_env import Scenario
        >>> class FirstUserOffloads(baselines.Policy):
        ...     def decide(self, instance):
        ...         links = np.zeros(instance.num_users, int)
        ...         links[0] = 1 + instance.gain[0].argmax()
        ...         return links
        >>> FirstUserOffloads().decide(Scenario.load("small").sample(0))
        array([5, 0, 0, 0, 0, 0])
    """

    scenario: Scenario | None = None
    dynamic: bool | None = False
    _unwrapping: Unwrapping | None = None
    _continuous: Continuous | None = None
    _made: dict[str, Any] | None = None
    """What `make` was told, if it made this policy."""
    _act_by: str | None = None
    """The rules that `acting` was given, joined by plus signs."""

    @abstractmethod
    def decide(self, instance: Instance) -> Array:
        """Choose a link for each user of an instance of the static problem.

        Returns:
            (users,) integers: 0 to compute locally, or `1 + server * num_subchannels +
            subchannel`. A policy that chooses powers returns a tuple: these links, and each
            user's cap in watts.
        """

    def acting(self, rule: str) -> Self:
        """A copy, under which a scenario's extension follows another of its `rules`.

        For several extensions, join the names with plus signs, or call this once for each. Where
        two names are rules of one extension, the later holds.
        """
        names = str(rule).split("+")
        earlier = self._act_by.split("+") if self._act_by else []
        kept = [name for name in earlier if name not in names]
        twin = copy.copy(self)
        twin._act_by = "+".join(kept + names)
        return twin

    def bound_to(self, env: ScenarioOrEnv | None) -> Self:
        """Let `predict` read the observations of an environment, a vector of them or a scenario.

        It changes this policy, and returns it.
        """
        if env is None:
            return self
        self.scenario = scenario_of(env)
        self._unwrapping = None
        self._continuous = None
        if is_env(env):
            self._unwrapping = Unwrapping(env, self.scenario)
            batches = batches_in(env)
            if batches:
                self._continuous = batches[0].continuous
        return self

    def predict(
        self,
        observation: Mapping[str, Any],
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """Act on one observation of `MEC-HetNet-v0`, or a batch, as a Stable-Baselines3 model does.

        The instance is rebuilt from the observation, so the policy sees what a learner sees. If
        the environment that it is bound to has a `VecNormalize`, that is undone first.

        Returns:
            The action, and `state` as it was given. The last two arguments change nothing.
        """
        if self.scenario is None:
            raise ValueError(
                "predict needs the scenario: pass env, as in baselines.make(name, env)"
            )
        if not isinstance(observation, Mapping) or "channels" not in observation:
            raise ValueError(
                "predict takes an observation of MEC-HetNet-v0; "
                "elsewhere use decide(env.unwrapped.instance)"
            )
        if self._unwrapping is not None:
            observation = self._unwrapping(observation)
        return self._act(observation, self.scenario), state

    def _act(self, observation: Mapping[str, Any], scenario: Scenario) -> Array:
        if np.ndim(observation["channels"]) < 2:
            return self._in_space(instance_of(observation, scenario))
        actions = []
        for row in zip(*observation.values(), strict=True):
            single = dict(zip(observation, row, strict=True))
            actions.append(self._act(single, scenario))
        return np.stack(actions)

    def _in_space(self, instance: Instance) -> Array:
        """Its decision, as an action of the environment that it is bound to."""
        decision = self.decide(instance)
        links, caps_w = links_and_caps(decision)
        box = self._continuous
        if caps_w is not None and not (box and box.power):
            raise ValueError("this policy caps powers: its env needs continuous=True, power=True")
        if box is None:
            return decision
        share_of_power = 1.0 if caps_w is None else caps_w / instance.max_power_w
        return box.standing_for(links, share_of_power)


class Around(Policy):
    """A policy that is built on another one."""

    policy: Any


def innermost(policy: Any) -> Any:
    """The policy, or the user's own function or object, on which all the others are built."""
    while isinstance(policy, Around):
        policy = policy.policy
    return policy


class Own(Around):
    """A user's function of an instance, or object with `decide`."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy

    def reseed(self, seed: int) -> None:
        reseed(self.policy, seed)

    def decide(self, instance: Instance) -> Any:
        if hasattr(self.policy, "decide"):
            return self.policy.decide(instance)
        # A function that was meant for observations fails here, or gives too few links.
        try:
            decision = self.policy(instance)
            links, _ = links_and_caps(decision)
            if np.shape(links) != (instance.num_users,):
                checked_action(links, (instance.num_users,), 1 + instance.gain[0].size)
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            if type(error).__module__ == "builtins":
                error.args = (
                    f"{error}; a bare function is given an Instance: for a function of "
                    "observations, pass baselines.from_agent(function, env), and for one of a "
                    "State, baselines.from_rule(function)",
                )
            raise
        return decision


def name_of(code: Any) -> str:
    """The full name of a function, or of an object's class."""
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}.{named.__qualname__}"


def links_and_caps(decision: Any) -> tuple[Any, Any]:
    """What `decide` returned. A tuple of two integers is an action for two users."""
    has_caps = isinstance(decision, tuple) and len(decision) == 2 and np.ndim(decision[0]) > 0
    return decision if has_caps else (decision, None)


def scenario_of(env: Any) -> Scenario:
    """The scenario of an environment, or the one that `Scenario.load` makes of anything else."""
    if isinstance(env, Scenario | str | Path | Mapping):
        return Scenario.load(env)
    inner = getattr(env, "unwrapped", env)
    scenario = getattr(inner, "scenario", None)
    if isinstance(scenario, Scenario):
        return scenario
    cores = cores_of(layers_of(env)) if is_env(env) else []
    if cores:
        return cores[0].scenario
    if hasattr(inner, "get_attr"):  # Its environments are in other processes.
        return inner.get_attr("scenario")[0]
    raise ValueError(f"env takes a mec-hetnet environment or a scenario, not {env!r}")
