"""The environment in which `generalist` learns: a short menu of decisions for each task."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from baselines._policies.dynamic.option_rows import COLUMNS, ShownOptions
from baselines.benchmark import compare
from mec_env import Scenario
from mec_env._internal.environments import Episodes, Shaping
from mec_env._internal.kernels import LOCAL, NOBODY, new_stream
from mec_env._internal.support import COUNT, TASKS, known, number

_CREDIT_SEED = 2
"""Of the episodes that set the credit. Seed 0 has the suite's, and seed 1 is for tuning."""


class OptionsEnv:
    """Episodes of one task of the suite, in which an action picks from a menu that `tuned` makes.

    `generalist` learns here. It has the part of a vector environment that `Environments` uses, and
    an episode that ends starts anew in the same step.

    Action 0 is local, 1 to 3 are the best routes to the three hosts that are cheapest at `tuned`'s
    prices, and 4 waits. An observation has a row of `columns` for each action.

    The reward is the shaped one, but a task's credit is `tuned`'s mean overhead. The usual credit
    can be several times that, and under a discount the excess would be a charge for waiting.

    Args:
        task: The name of one of the suite's eight tasks.
        num_envs: How many episodes are played at once.

    Attributes:
        columns: The names of a row's elements. Each holds log10(1 + 10 x).
        scenario: The task's scenario.

    Example:
        >>> import numpy as np
        >>> from baselines.training import OptionsEnv
        >>> env = OptionsEnv("steady", num_envs=2)
        >>> seen, _ = env.reset(seed=[10, 11])
        >>> seen.reshape(2, -1, len(env.columns)).shape
        (2, 5, 47)
        >>> seen, rewards, ended, _, _ = env.step(np.array([0, 1]))
        >>> ended.tolist()
        [False, False]
    """

    columns: tuple[str, ...] = COLUMNS

    def __init__(self, task: str, num_envs: int) -> None:
        self.scenario = Scenario.load(known("task", task, TASKS))
        self.num_envs: int = number("num_envs", num_envs, COUNT)
        self._episodes = Episodes(self.num_envs, self.scenario)
        self._options = ShownOptions(self._episodes, task)
        self._reward = Shaping(self.num_envs, self.scenario.num_users, self._tuned_overhead())
        self._has_begun = False

    def _tuned_overhead(self) -> float:
        results = compare(
            "tuned",
            self.scenario,
            dynamic=True,
            instances=self.num_envs,
            seed=_CREDIT_SEED,
            progress=False,
        )
        return results.summary()["tuned"]["mean_overhead"]

    def reset(self, seed: Sequence[int]) -> tuple[NDArray[np.float32], dict[str, object]]:
        """Start an episode for each seed, and return the observations and an empty info."""
        if np.shape(seed) != (self.num_envs,):
            raise ValueError(f"seed takes {self.num_envs} seeds, one for each episode, not {seed}")
        for index in range(self.num_envs):
            self._episodes.periods.stream[index] = new_stream(np.random.default_rng(seed[index]))
        self._begin(np.ones(self.num_envs, bool))
        self._has_begun = True
        return self._observe(), {}

    def step(
        self, actions: NDArray[np.int64]
    ) -> tuple[
        NDArray[np.float32],
        NDArray[np.float64],
        NDArray[np.bool_],
        NDArray[np.bool_],
        dict[str, object],
    ]:
        """Take an action in each episode, and return Gymnasium's five results.

        No episode is ever truncated, and the info is empty.
        """
        if not self._has_begun:
            raise ValueError("call reset before step")
        self._options.take(actions[:, None])
        self._advance(np.ones(self.num_envs, bool))
        rewards = self._reward.accounts["reward"][:, -1].copy()
        ended = self.user == NOBODY
        if ended.any():
            self._begin(ended)
        return self._observe(), rewards, ended, np.zeros(self.num_envs, bool), {}

    def action_masks(self) -> NDArray[np.bool_]:
        """(num_envs, 5): which actions the menu has. One that it lacks means local."""
        links = self._options.menu["link"][:, 0]  # type: ignore[call-overload]
        masks = links != LOCAL
        masks[:, 0] = True
        return masks

    @property
    def user(self) -> NDArray[np.int64]:
        """(num_envs,): who is asked."""
        return self._episodes.choosers()

    @property
    def time_s(self) -> NDArray[np.float64]:
        """(num_envs,): when each episode's present slot opened."""
        return self._episodes.sims.clock["now_s"].copy()

    @property
    def arrived(self) -> NDArray[np.int64]:
        """(num_envs,): how many tasks have arrived in each episode."""
        return self._episodes.sims.clock["arrived"].copy()

    def _observe(self) -> NDArray[np.float32]:
        return self._options.read().reshape(self.num_envs, -1)

    def _begin(self, starts: NDArray[np.bool_]) -> None:
        for index in starts.nonzero()[0].tolist():
            self._episodes.start(index)
            self._reward.begin(index)
        # With no decision to carry out, the new episodes run to their first questions.
        self._advance(np.zeros(self.num_envs, bool))

    def _advance(self, has_decided: NDArray[np.bool_]) -> None:
        self._episodes.play(has_decided)
        self._reward.read(self._episodes, has_decided)
