"""From what a user passes as policies to the entrants of a scenario.

Each policy is loaded once, as a *submission*. One call may play several scenarios, as a sweep and
a suite do, and in each of them the submission says which entrants stand for it. Each way of
saying so is one subclass of `Submission`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import baselines
from baselines._loading.agents import ForAnyScenario
from baselines._loading.runs import is_dynamic_run
from baselines._policies.agent import Agent
from baselines._policies.base import Own, Policy, innermost
from baselines._policies.dynamic.tuned import tuned_options
from baselines._registry import ALL_NAMES, ANY_DYNAMIC_SCENARIO, is_run
from baselines._terminal.settings import parse_settings
from baselines._types import PoliciesLike
from baselines.benchmark._playing.entrants import Entrant, Problems, are_episodes, entrant_of
from baselines.benchmark._playing.naming import (
    are_many,
    default_policies,
    is_model_and_normalizer,
    named_policies,
    options_of,
    split_options,
)
from baselines.benchmark._playing.records import Record, record_of
from mec_env import Scenario
from mec_env._internal.environments import batches_in, is_env, scenario_like, signature_on
from mec_env._internal.support import ALL_TASKS, DYNAMIC_ID, SLOTS_ID, SUITE_ID


@dataclass(frozen=True)
class Submission(ABC):
    """One policy that was handed in, before it has a scenario."""

    name: str

    @abstractmethod
    def entrants_in(self, problems: Problems, task: str | None = None) -> list[Entrant]:
        """Those who stand for it there. Several are its training seeds, called `name/seed-k`.

        `task` is the scenario's name, if it is played as a task of the dynamic suite.
        """

    def record(self) -> Record | None:
        """What results would say of it, if that is known without a scenario."""
        return None

    def own_settings(self) -> dict[str, str] | None:
        """How the scenario of its own environment differs from the default, if it has one."""
        return None


@dataclass(frozen=True)
class Ready(Submission):
    """A policy that plays every scenario as it is."""

    policy: Policy

    def entrants_in(self, problems: Problems, task: str | None = None) -> list[Entrant]:
        return [entrant_of(self.name, self.policy, problems)]

    def record(self) -> Record:
        return record_of(self.policy)

    def own_settings(self) -> dict[str, str] | None:
        agent = innermost(self.policy)
        return agent.core.scenario if isinstance(agent, Agent) else None


@dataclass(frozen=True)
class BuiltIn(Ready):
    """A built-in policy that was named without options. In a suite it gets the task's best."""

    built_in_name: str
    rule: str | None

    def entrants_in(self, problems: Problems, task: str | None = None) -> list[Entrant]:
        found = {} if task is None else tuned_options(task)
        # With the prices that were found for it, `priced` would only be `tuned` again.
        if task is None or self.built_in_name not in found or self.built_in_name == "priced":
            return super().entrants_in(problems)
        options = found[self.built_in_name]
        rival = baselines.make(self.built_in_name, ALL_TASKS[task], act=self.rule, **options)
        return [entrant_of(self.name, rival, problems)]


@dataclass(frozen=True)
class InEachScenario(Submission):
    """An agent whose environment is made anew for each scenario."""

    policy: ForAnyScenario

    def entrants_in(self, problems: Problems, task: str | None = None) -> list[Entrant]:
        if isinstance(problems, Scenario):
            agent = self.policy.agent_for(problems)
        elif problems:
            agent = self.policy.agent_for(scenario_like(problems[0]))
        else:  # No instance is known yet, so it makes an environment for each that it is given.
            return [entrant_of(self.name, self.policy, problems)]
        policy = _fitted(self.name, agent, are_episodes(problems))
        return [entrant_of(self.name, policy, problems)]


def submissions_of(policies: PoliciesLike | None, dynamic: bool) -> dict[str, Submission]:
    """Load one policy, a list or a mapping of them, for episodes or for instances."""
    if policies is None:
        policies = default_policies(dynamic)
    rows = named_policies(policies)
    if not rows:
        raise ValueError("policies is empty: name at least one")
    return by_name(_submission_of(name, given, dynamic) for name, given in rows)


def resolved(
    submissions: Mapping[str, Submission], problems: Problems, task: str | None = None
) -> dict[str, Entrant]:
    """All who stand for these submissions in one scenario, or on given instances."""
    entrants = []
    for submission in submissions.values():
        entrants += submission.entrants_in(problems, task)
    return by_name(entrants)


def entrants_of(policies: PoliciesLike | None, problems: Problems = ()) -> dict[str, Entrant]:
    """Both steps at once, for a caller with one scenario; or with none, for static instances."""
    return resolved(submissions_of(policies, are_episodes(problems)), problems)


_Named = TypeVar("_Named", Submission, Entrant)


def by_name(rows: Iterable[_Named]) -> dict[str, _Named]:
    found: dict[str, _Named] = {}
    for row in rows:
        if row.name in found:
            raise ValueError(f"two policies are named {row.name!r}; pass a dict to name them")
        found[row.name] = row
    return found


def _submission_of(name: str, given: Any, dynamic: bool) -> Submission:
    policy = policy_of(given, dynamic)
    if isinstance(policy, ForAnyScenario):
        return InEachScenario(name, policy)
    policy = _fitted(name, policy, dynamic)
    if isinstance(given, str):
        source, _ = split_options(given)
        options = options_of(given)
        if source in ALL_NAMES and options.keys() <= {"act"}:
            return BuiltIn(name, policy, source, options.get("act"))
    return Ready(name, policy)


def policy_of(given: Any, dynamic: bool) -> Policy:
    """Any one thing that `compare` takes, as a `Policy`."""
    if isinstance(given, str | Path):
        source, _ = split_options(given)
        env = ANY_DYNAMIC_SCENARIO if dynamic else None
        return baselines.make(source, env, **options_of(given))
    if is_model_and_normalizer(given):
        model, normalize = given
        return baselines.from_model(model, normalize=normalize)
    if isinstance(given, type):
        raise TypeError(f"{given.__name__} is a class: pass an object, {given.__name__}()")
    if isinstance(given, Policy):
        return given
    if hasattr(given, "decide"):
        return Own(given)
    if hasattr(given, "predict"):
        return baselines.from_model(given)
    if callable(given):
        return Own(given)
    raise TypeError(
        "a policy is a name, a function of an instance, an object with decide(instance) or a "
        f"Stable-Baselines3 model, not {given!r}"
    )


def _fitted(name: str, policy: Policy, dynamic: bool) -> Policy:
    """A static policy can be made to play episodes, but a dynamic one decides no instance."""
    if policy.dynamic and not dynamic:
        raise ValueError(f"policy {name!r} plays {DYNAMIC_ID}: pass dynamic=True, or --dynamic")
    if dynamic and policy.dynamic is False:
        return baselines.from_static(policy)
    return policy


def need_episodes(policies: Any) -> bool:
    """Whether any of them can only be meant for the dynamic environment. None is loaded."""
    if isinstance(policies, Mapping):
        return any(map(need_episodes, policies.values()))
    if are_many(policies):
        return any(map(need_episodes, policies))
    if isinstance(policies, str | Path):
        return _name_needs_episodes(policies)
    if isinstance(policies, Policy):
        return policies.dynamic is True
    model = policies[0] if is_model_and_normalizer(policies) else policies
    return _env_id_of(model) in (DYNAMIC_ID, SLOTS_ID, SUITE_ID)


def _name_needs_episodes(policy: str | Path) -> bool:
    source, texts = split_options(policy)
    options = parse_settings(texts)
    if "period" in options or "act" in options:
        return True
    if is_run(source):
        return is_dynamic_run(Path(source))
    return source in ALL_NAMES and source not in baselines.NAMES


def _env_id_of(model: Any) -> str | None:
    """That of the environment which a model holds, or else of the one which signed its space."""
    env = getattr(model, "env", None)
    batches = batches_in(env) if is_env(env) else []
    if batches:
        return batches[0].env_id
    signature = signature_on(getattr(model, "observation_space", None)) or {}
    return signature.get("env_id")
