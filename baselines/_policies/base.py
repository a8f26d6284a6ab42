"""What every built-in policy shares."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from baselines._agents.rollout import reseed
from baselines._agents.unwrapping import Unwrapping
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
from mec_env._internal.support import checked_action, dynamic_scenario


class Policy(ABC):
    """A way to choose links. Subclass it and write `decide` to get `predict`."""

    scenario: Scenario | None = None
    """The sizes and constants with which `predict` reads an observation."""
    dynamic: bool | None = False
    """Whether it plays episodes of the dynamic environment, and decides no instance. None if
    that is known only once it has a scenario."""
    _unwrapping: Unwrapping | None = None
    _continuous: Continuous | None = None
    _made: dict[str, Any] | None = None
    """What `make` was told, if it made this policy."""
    _bare_name: str | None = None
    """If a comparison was given only this. A suite may then choose its options."""
    _act_by: str | None = None

    @abstractmethod
    def decide(self, instance: Instance) -> Array:
        """One integer for each user: 0, or `1 + server * num_subchannels + subchannel`.

        A policy that chooses powers returns a tuple: these links, and each user's cap in watts.
        """

    def _played(self) -> dict[str, Any]:
        """What results say of it, as JSON values."""
        return self._made or {"own": name_of(self)}

    def _for(self, scenario: Scenario) -> "Policy":
        """What plays for it in this scenario."""
        return self

    def acting(self, rule: str) -> Self:
        """A copy, under which a scenario's extension follows another of its `rules`.

        For several extensions, join the names with plus signs, or call this once for each. Where
        two names are rules of one extension, the later holds.
        """
        names = str(rule).split("+")
        earlier = self._act_by.split("+") if self._act_by else []
        twin = copy.copy(self)
        twin._act_by = "+".join([name for name in earlier if name not in names] + names)
        return twin

    def _facing(self, scenario: Scenario) -> Scenario:
        """The scenario as it plays it."""
        if self._act_by is None:
            return scenario
        if not (extensions := scenario.dynamics and scenario.dynamics["extensions"]):
            raise ValueError(f"act={self._act_by} names an extension's rule, and there is none")
        return dynamic_scenario(scenario, extensions=extensions.acting(self._act_by))

    def _check(self, scenario: Scenario) -> None:  # noqa: B027
        """Warn, before a comparison, if its score there would mislead."""

    def _width(self, scenario: Scenario) -> int:
        """It plays episodes in whole batches of so many."""
        return 1

    def bound_to(self, env: Any) -> Self:
        """Let `predict` read the observations of an environment, a vector of them or a scenario."""
        if env is not None:
            self.scenario = scenario_of(env)
            self._unwrapping = Unwrapping(env, self.scenario) if is_env(env) else None
            batches = batches_in(env) if is_env(env) else []
            self._continuous = batches[0].continuous if batches else None
        return self

    def predict(
        self,
        observation: Mapping[str, Any],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """Act on one observation of `MEC-HetNet-v0`, or a batch, as a Stable-Baselines3 model does.

        The instance is rebuilt from the observation, so the policy sees what a learner sees. If
        the environment that it is bound to has a `VecNormalize`, that is undone first.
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
        rows = zip(*observation.values(), strict=True)
        return np.stack([self._act(dict(zip(observation, r, strict=True)), scenario) for r in rows])

    def _in_space(self, instance: Instance) -> Array:
        (links, caps_w), box = links_and_caps(decision := self.decide(instance)), self._continuous
        if caps_w is not None and not (box and box.power):
            raise ValueError("this policy caps powers: its env needs continuous=True, power=True")
        if box is None:
            return decision
        return box.standing_for(links, 1.0 if caps_w is None else caps_w / instance.max_power_w)


class Around(Policy):
    """A policy that is built on another one."""

    policy: Any

    def _options(self) -> dict[str, Any]:
        return {}

    def _played(self) -> dict[str, Any]:
        inner = self.policy._played()
        return self._made or inner | {"options": inner.get("options", {}) | self._options()}


def innermost(policy: Any) -> Any:
    return innermost(policy.policy) if isinstance(policy, Around) else policy


class Own(Around):
    """A user's function of an instance, or object with `decide`."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy

    def _played(self) -> dict[str, Any]:
        return self._made or {"own": name_of(self.policy)}

    def reseed(self, seed: int) -> None:
        reseed(self.policy, seed)

    def decide(self, instance: Instance) -> Any:
        if hasattr(self.policy, "decide"):
            return self.policy.decide(instance)
        try:
            decision = self.policy(instance)
            if np.shape(links := links_and_caps(decision)[0]) != (instance.num_users,):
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
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}.{named.__qualname__}"


def links_and_caps(decision: Any) -> tuple[Any, Any]:
    """What `decide` returned. A tuple of two integers is an action for two users."""
    has_caps = isinstance(decision, tuple) and len(decision) == 2 and np.ndim(decision[0]) > 0
    return decision if has_caps else (decision, None)


def scenario_of(env: Any) -> Scenario:
    if isinstance(env, Scenario | str | Path | Mapping):
        return Scenario.load(env)
    inner = getattr(env, "unwrapped", env)
    if isinstance(scenario := getattr(inner, "scenario", None), Scenario):
        return scenario
    if cores := is_env(env) and cores_of(layers_of(env)):
        return cores[0].scenario
    if hasattr(inner, "get_attr"):  # Its environments are in other processes.
        return inner.get_attr("scenario")[0]
    raise ValueError(f"env takes a mec-hetnet environment or a scenario, not {env!r}")
