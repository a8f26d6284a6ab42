"""What the built-in dynamic policies share: they answer for a whole batch of episodes at a time."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from baselines._policies.base import Policy
from mec_env import Decision, Instance
from mec_env._internal.environments import (
    Candidates,
    DynamicBatch,
    Episode,
    Episodes,
    SuiteBatch,
    batches_in,
    is_env,
)
from mec_env._internal.kernels import Array
from mec_env._internal.support import DYNAMIC_ID

Chooser = Callable[[], None]
"""Writes each environment's answer to the question that it asks now into its `decisions`."""
SEED_LIMIT = 2**32
"""Every library takes the seeds below this, so a user's code is given no others."""


def offered(
    batch: Episodes, candidates: int | None, shown: bool = False
) -> tuple[Candidates, Callable[[], Any]]:
    """The `Candidates` that actions stand for, or else a policy's own; and how to update them."""
    if isinstance(batch, DynamicBatch) and not _needs_decisions(batch):
        assert isinstance(batch.view, Candidates)  # Only a raw batch has another view.
        return batch.view, lambda: None
    own = Candidates(batch, candidates, is_ranked=candidates is not None)
    return own, lambda: own.read(batch, shown)


class DynamicPolicy(Policy):
    """A policy for the dynamic environment. A subclass writes `chooser`."""

    dynamic = True
    _env: Any = None
    _last: tuple[int, Any] = (0, None)
    """At the last `predict`: how often the environment had advanced, and its observation."""

    @abstractmethod
    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        """`seeds` has one for each environment, for what the policy draws or remembers there."""

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """The tasks of each episode, played to its end. All are of one scenario."""
        seeds = [episode.seed for episode in episodes]
        batch = Episodes.begun(episodes[0].scenario, seeds)
        choose = self.chooser(batch, seeds)
        everyone = np.ones(batch.count, bool)
        while not batch.is_over():
            choose()
            batch.play(everyone)
        return [batch.tasks(i) for i in range(batch.count)]

    def decide(self, instance: Instance) -> Array:
        raise ValueError(f"this policy plays {DYNAMIC_ID}: use predict, or compare(dynamic=True)")

    def bound_to(self, env: Any) -> Self:
        if is_env(env):
            self._env = env
            self._choosers = dict[DynamicBatch, Chooser]()
            self._last = (0, None)
        return self

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """Answer what the environment that this is bound to asks now, among the links it offers.

        The policy reads that environment itself, so wrappers of observations change nothing. Where
        no action could stand for its choice, with `raw=True` or `controls`, it gives a `Decision`.
        """
        batches: list[Any] = [] if self._env is None else batches_in(self._env)
        if not batches or any(type(batch) not in (DynamicBatch, SuiteBatch) for batch in batches):
            raise ValueError(
                f"predict needs {DYNAMIC_ID}, single or a vector, in this process: pass it as env, "
                "as in baselines.make(name, env)"
            )
        if self._act_by is not None:
            raise ValueError(
                f"for predict, make the environment's extension with rule={self._act_by!r}"
            )
        self._check_that_it_moved(observation, sum(batch.advances for batch in batches))
        actions: list[Any] = []
        for batch in batches:
            if batch not in self._choosers:
                seeds = range(len(actions), len(actions) + batch.count)
                self._choosers[batch] = self.chooser(batch, seeds)
            self._choosers[batch]()
            if _needs_decisions(batch):
                actions += _decisions_of(batch)
            else:
                actions += _actions_for(batch)
        action = np.array(actions if hasattr(self._env, "num_envs") else actions[0])
        if _needs_decisions(batch):
            return action[()], state  # A single Decision comes out of its array.
        if batch.continuous:
            return batch.continuous.standing_for(action), state
        return action, state

    def _check_that_it_moved(self, observation: Any, advances: int) -> None:
        """A new observation from an environment that stood still is another environment's."""
        last_advances, last_observation = self._last
        self._last = (advances, copy.copy(observation))
        stood_still = advances == last_advances
        if not advances or (stood_still and not data_equivalence(last_observation, observation)):
            raise ValueError(
                "this policy reads the environment that it was made for, which is not the one "
                "being played: call its bound_to(env), or give the policy itself to from_agent"
            )

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_env", "_choosers", "_last")
        return {key: value for key, value in vars(self).items() if key not in bound}


def _needs_decisions(batch: DynamicBatch) -> bool:
    return batch.raw or bool(batch.controls) or batch.agent_acts


def _decisions_of(batch: DynamicBatch) -> list[Decision]:
    batch.decisions["share"][batch.decisions["link"] <= 0] = 1  # A level may have set it.
    decisions = []
    for link, host, *controls, _ in batch.decisions[:, 0].tolist():
        # Where a kernel has a host below 0 or a control of 0, a Decision has None.
        chosen = [control if control > 0 else None for control in controls]
        decisions.append(Decision(link, host if host >= 0 else None, *chosen))
    return decisions


def _actions_for(batch: DynamicBatch) -> list[int]:
    """In each environment, the first open action that stands for the link and host chosen."""
    menu = batch.view.menu[:, 0]
    chosen = batch.decisions
    fits = menu["link"] == chosen["link"]
    fits &= (menu["host"] == chosen["host"]) | (chosen["host"] < 0)
    fits &= batch.view.masks(batch)[:, 0]
    if not fits.any(axis=1).all():
        raise ValueError(
            "the policy chose a link that is not offered: make the environment with candidates=None"
        )
    return fits.argmax(axis=1).tolist()
