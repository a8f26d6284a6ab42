"""What the built-in dynamic policies share: they answer for a whole batch of episodes at a time."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from baselines._policies.base import Policy
from mec_env import Instance
from mec_env._internal.environments import (
    DRAW,
    STEP,
    DynamicBatch,
    Episode,
    cores_of,
    is_env,
    layers_of,
)
from mec_env._internal.kernels import Array
from mec_env._internal.support import DYNAMIC_ID

Chooser = Callable[[], Array]
"""Gives each environment's action for the question that it asks now."""


class DynamicPolicy(Policy):
    dynamic = True
    candidates: int | None = None
    """How many links it is offered when it is scored."""
    _env: Any = None
    _last: tuple[int, Any] = (0, None)

    @abstractmethod
    def chooser(self, batch: DynamicBatch, seeds: Sequence[int]) -> Chooser:
        """`seeds` has one for each environment, for what the policy draws or remembers there."""

    def play(self, episodes: Sequence[Episode]) -> list[dict[str, Array]]:
        """The tasks of each episode, played to its end. All are of one scenario."""
        batch = DynamicBatch(len(episodes), episodes[0].scenario, self.candidates)
        for i, episode in enumerate(episodes):
            batch.seed(i, np.random.default_rng(episode.seed))
        batch.begin(np.full(batch.count, DRAW))
        choose, steps = (
            self.chooser(batch, [one.seed for one in episodes]),
            np.full(batch.count, STEP),
        )
        while not batch.scores.scored.all():  # A step changes nothing in an episode that is over.
            batch.advance(steps, choose())
        return [batch.tasks(i) for i in range(batch.count)]

    def decide(self, instance: Instance) -> Array:
        raise ValueError(f"this policy plays {DYNAMIC_ID}: use predict, or compare(dynamic=True)")

    def bound_to(self, env: Any) -> Self:
        if is_env(env):
            self._env, self._choosers, self._last = env, dict[DynamicBatch, Chooser](), (0, None)
        return self

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """Answer what the environment that this is bound to asks now, among the links it offers.

        The policy reads that environment itself, so wrappers of observations change nothing.
        """
        cores = [] if self._env is None else cores_of(layers_of(self._env))
        if not cores or any(type(core._batch) is not DynamicBatch for core in cores):
            raise ValueError(
                f"predict needs {DYNAMIC_ID}, single or a vector, in this process: pass it as env, "
                "as in baselines.make(name, env)"
            )
        self._check_that_it_moved(observation, sum(core._batch.advances for core in cores))
        actions: list[int] = []
        for batch in (core._batch for core in cores):
            if batch not in self._choosers:
                seeds = range(len(actions), len(actions) + batch.count)
                self._choosers[batch] = self.chooser(batch, seeds)
            actions += self._choosers[batch]().tolist()
        action = np.array(actions if hasattr(self._env, "num_envs") else actions[0])
        return box.standing_for(action) if (box := batch.continuous) else action, state

    def _check_that_it_moved(self, observation: Any, advances: int) -> None:
        before, self._last = self._last, (advances, copy.copy(observation))
        if not advances or (before[0] == advances and not data_equivalence(before[1], observation)):
            raise ValueError(
                "this policy reads the environment that it was made for, which is not the one "
                "being played: call its bound_to(env), or give the policy itself to from_agent"
            )

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_env", "_choosers", "_last")
        return {key: value for key, value in vars(self).items() if key not in bound}
