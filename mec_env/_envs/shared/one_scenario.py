"""What static and dynamic batches share, when all their environments play one scenario."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium import Space

from mec_env._checks import check_vector_size, flag
from mec_env._compiling import Array
from mec_env._compiling.random_stream import new_stream
from mec_env._envs.shared.batch import DRAW, RESTART, Batch, Observations, Scores
from mec_env._envs.shared.continuous import Continuous
from mec_env._model.differences import differences
from mec_env._model.pitfalls import warn_of_pitfalls
from mec_env._model.sampling import Periods, set_instance
from mec_env._model.scenario import Scenario


class OneScenarioBatch(Batch):
    """Seeding, totals and the scoring of problems. Subclasses add the spaces and the kernels.

    A subclass is made as `Subclass(count, scenario=scenario, **interface)`.
    """

    periods: Periods
    """Each environment's network, and its random stream."""
    action_shape: tuple[int, ...]
    """That of one environment's discrete action: () if one user chooses, and else (users,)."""
    choices: int
    """How many values each element of that action takes."""
    continuous: Continuous | None = None
    controls: tuple[str, ...] = ()
    """What a decision may set besides its route."""
    power = False
    """Whether actions cap powers."""
    reset_options: tuple[str, ...] = ("instance",)
    problems: list[Any] | None = None
    """If set, each environment's episodes start on its problem here, whatever `reset` is told."""
    answers: list[Any]
    reports: dict[int, dict[str, Any]]

    def __init__(self, count: int, scenario: Scenario) -> None:
        check_vector_size(count, scenario.shape)
        warn_of_pitfalls(scenario)
        scenario._warn_if_sample_is_ignored()
        self.scenario = scenario
        self.count = count
        self.threads = 1
        self.scores = Scores(
            reward=np.zeros(count),
            scored=np.zeros(count, bool),
            sums=np.zeros((count, len(self.sum_names))),
            counts=np.zeros((count, len(self.count_names)), np.int64),
        )

    def _set_action_space(self, discrete: Space, continuous: bool, power: bool) -> None:
        """Call it once `action_shape`, `choices` and `controls` are known."""
        self.action_space = discrete
        self.power = flag("power", power)
        if flag("continuous", continuous):
            self.continuous = Continuous(self.action_shape, self.choices, self.power, self.controls)
            self.action_space = self.continuous.space
        elif power:
            raise ValueError("power=True needs continuous=True: a power level is a real number")

    @property
    def interface(self) -> dict[str, Any]:
        return {"continuous": True, "power": self.power} if self.continuous else {}

    @property
    def spaces_need(self) -> dict[str, Any]:
        return {}

    @property
    def origin(self) -> dict[str, str]:
        return differences(self.scenario)

    def seed(self, i: int, generator: np.random.Generator) -> None:
        self.periods.stream[i] = new_stream(generator)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        if options.get("instance") is None:
            return DRAW
        set_instance(self.periods, i, options["instance"])
        return RESTART

    def begin(self, commands: Array) -> Observations:
        return self.advance(commands, np.zeros((self.count, *self.action_shape), np.int64))

    def advance(self, commands: Array, actions: Array) -> Observations:
        if self.problems is None:
            return self._advance(commands, actions)
        commands = commands.copy()
        for i, command in enumerate(commands.tolist()):
            if command in (DRAW, RESTART):
                commands[i] = self._start_on(i, self.problems[i])
        observations = self._advance(commands, actions)
        for i in self.scores.scored.nonzero()[0].tolist():
            if self.answers[i] is None:  # A vector plays on until its slowest environment is done.
                self.answers[i] = self._answer(i)
                self.reports[i] = self.info(i)
        return observations

    def _totals(self, i: int) -> dict[str, Any]:
        """One environment's sums and counts, by name."""
        values = self.scores.sums[i].tolist() + self.scores.counts[i].tolist()
        return dict(zip(self.sum_names + self.count_names, values, strict=True))

    def starting_on(self, problems: list[Any]) -> Self:
        batch = type(self)(self.count, scenario=self._scenario_for(problems[0]), **self.interface)
        batch.problems = problems
        batch.answers = [None] * self.count
        batch.reports = {}
        return batch

    @abstractmethod
    def _advance(self, commands: Array, actions: Array) -> Observations:
        """Do the work of `advance`, in the subclass's kernels."""

    @abstractmethod
    def _scenario_for(self, problem: Any) -> Scenario:
        """A scenario in which this problem can be played."""

    @abstractmethod
    def _start_on(self, i: int, problem: Any) -> int:
        """Put a problem in place, and return the command that starts it."""

    @abstractmethod
    def _answer(self, i: int) -> Any:
        """What an environment has made of the problem that it has just scored."""
