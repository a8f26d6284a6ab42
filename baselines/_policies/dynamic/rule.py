"""Any function from a `State` to a `Decision`, as a policy."""

from collections.abc import Callable, Sequence

import numpy as np

from baselines._agents.rollout import repeatable, reseed
from baselines._policies.base import Policy
from baselines._policies.dynamic.base import SEED_LIMIT, Chooser, DynamicPolicy
from mec_env import WAIT, Decision, State
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.kernels import Array


def from_rule(rule: Callable[[State], Decision]) -> Policy:
    """Make a policy for the dynamic environment of a function that decides one task at a time.

    Before each episode the global generators are seeded, and the rule's `reseed(seed)` is called
    if it has one.

    Args:
        rule: A function from the `State` to a `Decision` for the task of `state.user`.

    Returns:
        A policy for `compare`, or for `predict` once it is bound to an environment.

    Example:
        >>> import baselines
        >>> from baselines.benchmark import compare
        >>> from mec_env import Decision
        >>> never_offload = baselines.from_rule(lambda state: Decision(0))
        >>> brief = {"duration_s": 5}
        >>> results = compare({"mine": never_offload}, "small", dynamic=brief, instances=2)
        >>> results.summary()["mine"]["share_offloaded"]
        0.0
    """
    if isinstance(rule, type) or not callable(rule):
        raise TypeError(f"rule takes a function from a State to a Decision, not {rule!r}")
    return Rule(rule)


class Rule(DynamicPolicy):
    def __init__(self, rule: Callable[[State], Decision]) -> None:
        self.rule = rule

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """One after another, since a rule may remember."""
        played = []
        for episode in episodes:
            seed = episode.seed % SEED_LIMIT
            with repeatable(seed):
                reseed(self.rule, seed)
                played += super().play([episode])
        return played

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        everyone = np.ones(batch.count, bool)
        single = batch.count == 1

        def choose() -> None:
            state = batch.state(single)
            if single:
                batch.submit(self._ask(state), everyone, single)
            else:
                decisions = [self._ask(state[i]) for i in range(batch.count)]
                batch.submit(decisions, everyone, single)

        return choose

    def _ask(self, state: State) -> Decision:
        return Decision(WAIT) if state.user < 0 else self.rule(state)
