"""Any function from a `State` to a `Decision`, as a policy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from baselines._agents.rollout import repeatable, reseed
from baselines._policies.base import Policy, name_of
from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from mec_env import WAIT, Decision, State
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.kernels import Array


def from_rule(rule: Callable[[State], Decision]) -> Policy:
    """A policy for the dynamic environment, which asks `rule(state)` about one task at a time.

    Before each episode the global generators are seeded, and the rule's `reseed(seed)` is called
    if it has one.
    """
    if isinstance(rule, type) or not callable(rule):
        raise TypeError(f"rule takes a function from a State to a Decision, not {rule!r}")
    return Rule(rule)


class Rule(DynamicPolicy):
    def __init__(self, rule: Callable[[State], Decision]) -> None:
        self.rule = rule

    def _played(self) -> dict[str, Any]:
        return self._made or {"own": name_of(self.rule)}

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """One after another, since a rule may remember."""
        played = []
        for episode in episodes:
            with repeatable(seed := episode.seed % 2**32):
                reseed(self.rule, seed)
                played += super().play([episode])
        return played

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        steps, single = np.ones(batch.count, bool), batch.count == 1

        def choose() -> None:
            state = batch.state(single)
            decided = (
                self._ask(state) if single else [self._ask(state[i]) for i in range(batch.count)]
            )
            batch.submit(decided, steps, single)

        return choose

    def _ask(self, state: State) -> Decision:
        return Decision(WAIT) if state.user < 0 else self.rule(state)
