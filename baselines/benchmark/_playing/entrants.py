"""An entrant: one row of a comparison, ready to play one scenario.

The kinds of policy are told apart here, once. Whatever plays or reports asks the entrant.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from baselines._policies.agent import Agent
from baselines._policies.base import Around, Policy, innermost
from baselines._policies.dynamic.base import DynamicPolicy
from baselines._policies.dynamic.tuned import TunedPrices
from baselines.benchmark._playing.records import Record, record_of
from mec_env import Instance, Scenario
from mec_env._internal.environments import Episode
from mec_env._internal.kernels import Array
from mec_env._internal.support import dynamic_scenario

Problems = Scenario | Sequence[Instance]
"""What is played: the instances or episodes that a scenario draws, or given instances."""


def are_episodes(problems: Problems) -> bool:
    return isinstance(problems, Scenario) and problems.dynamics is not None


@dataclass(frozen=True)
class Entrant:
    """A policy as it plays one scenario.

    Attributes:
        name: That of its row.
        policy: A static policy if instances are played, and else one that plays episodes.
        record: What results say of it under `played`.
        rule: The rules that it names for the scenario's extensions, joined by plus signs.
        batch_width: It plays episodes in whole batches of so many.
        caps_power: Whether its actions in an episode cap powers.
        is_static_in_episodes: Whether it is a static policy that `from_static` lets play episodes.
        doubt: Why its score in this scenario would mislead, if it would.
    """

    name: str
    policy: Any
    record: Record
    rule: str | None
    batch_width: int
    caps_power: bool
    is_static_in_episodes: bool
    doubt: str | None

    @property
    def decide(self) -> Callable[[Instance], Any]:
        """The policy's own method, so that no time of ours counts as its time to decide."""
        return self.policy.decide

    def reseed(self, seed: int) -> None:
        """Call this before each instance, for a policy that draws random numbers."""
        if hasattr(self.policy, "reseed"):
            self.policy.reseed(seed)

    def facing(self, scenario: Scenario) -> Scenario:
        """The scenario in which its extensions follow the rules that this entrant names."""
        if self.rule is None:
            return scenario
        extensions = scenario.dynamics["extensions"] if scenario.dynamics else None
        if not extensions:
            raise ValueError(f"act={self.rule} names an extension's rule, and there is none")
        return dynamic_scenario(scenario, extensions=extensions.acting(self.rule))

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """The tasks of each episode, played to its end. All are of the scenario that it faces."""
        return self.policy.play(episodes)

    def check_spaces(self, scenario: Scenario) -> None:
        """Raise a `MisfitError` if it is an agent that does not fit this scenario's episodes."""
        if isinstance(self.policy, Agent):
            with self.policy.starting_on([Episode(scenario, 0)]):
                pass

    def step_by_step(self) -> DynamicPolicy | None:
        """The policy, if it can be asked one question at a time, as a film needs."""
        return self.policy if isinstance(self.policy, DynamicPolicy) else None

    def for_one_part(self) -> Self:
        """Parts may share an entrant, on the threads of one worker, and each reseeds it."""
        return replace(self, policy=_unshared(self.policy))


def entrant_of(name: str, policy: Policy, problems: Problems) -> Entrant:
    """`policy` must already be static or dynamic, as the problems are."""
    batch_width = 1
    doubt = None
    if isinstance(problems, Scenario):
        if isinstance(policy, Agent):
            batch_width = policy.batch_width(problems)
        if isinstance(policy, TunedPrices):
            doubt = policy.doubt_about(problems)
    is_dynamic_inside = getattr(innermost(policy), "dynamic", False)
    return Entrant(
        name=name,
        policy=policy,
        record=record_of(policy),
        rule=policy._act_by,
        batch_width=batch_width,
        caps_power=getattr(policy, "caps_power", False),
        is_static_in_episodes=bool(policy.dynamic) and not is_dynamic_inside,
        doubt=doubt,
    )


def _unshared(policy: Any) -> Any:
    """A shallow copy of each layer that holds a seed, or that holds such a layer."""
    if isinstance(policy, Around):
        outer = copy.copy(policy)
        outer.policy = _unshared(policy.policy)
        return outer
    return copy.copy(policy) if hasattr(policy, "reseed") else policy
