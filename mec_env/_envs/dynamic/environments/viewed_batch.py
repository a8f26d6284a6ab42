"""A batch of dynamic environments: episodes, with a view and a reward that read them."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._dynamic.arrivals import replay_of
from mec_env._dynamic.records import ONE_USER
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.environments.figure_names import figure_names
from mec_env._envs.dynamic.environments.interfaces import EpisodeBatch, Reward, View
from mec_env._envs.dynamic.environments.pickles import LAYOUT, migrate
from mec_env._envs.dynamic.environments.totals import COUNTS, SUMS, report
from mec_env._envs.shared.batch import DRAW, ONE_STEP, RESTART, STEP
from mec_env._envs.shared.bounds import box
from mec_env._envs.shared.one_scenario import OneScenarioBatch
from mec_env._model.distributions import kind_and_values
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario

_ONLY_ONE_STEPS = np.ones(1, bool)
"""`ONE_STEP == STEP`. To work it out would take a tenth of a single environment's step."""


class ViewedBatch(Episodes, OneScenarioBatch, EpisodeBatch):
    """It plays decisions, and then lets its reward and its view read the simulations.

    A subclass turns the user's settings into a view and a reward, and hands them over. It also sets
    the action space, and its `take` writes what an action stands for into `decisions`.
    """

    sum_names = SUMS
    count_names = COUNTS
    reset_options = ("instance", "tasks")
    _figure_names: tuple[str, ...] | None = None
    _changing = (*Episodes._changing, "scores", "view", "reward")

    def __init__(
        self,
        count: int,
        scenario: Scenario,
        new_view: Callable[[Episodes], View],
        new_reward: Callable[[int, int], Reward],
    ) -> None:
        """`new_view` is given the episodes, and `new_reward` the counts of environments and users.

        Both come as functions, because their arrays are sized by simulations that are made here.
        """
        OneScenarioBatch.__init__(self, count, scenario)
        Episodes.__init__(self, count, scenario)
        self.view = new_view(self)
        self.reward = new_reward(count, scenario.num_users)
        self.choices = self.view.choices
        self.observation_space = box(self.view.size)
        self.action_shape = () if self.who_decides == ONE_USER else (self.deciders,)
        self.controls = scenario.dynamics["controls"] or ()
        self._given_tasks: dict[int, dict[str, Array]] = {}
        """The tasks that `reset` was given for an environment, until its episode starts."""

    # Starting and stepping.

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        tasks = None
        if options.get("tasks") is not None:
            tasks = replay_of(options["tasks"], self.scenario)
        command = super().take_options(i, options)
        self._given_tasks.pop(i, None)
        if tasks is not None:
            self._given_tasks[i] = tasks
        elif options.get("instance") is not None:
            self._warn_of_other_tasks(options["instance"])
        return command

    def _warn_of_other_tasks(self, instance: Instance) -> None:
        if self.scenario.tasks is not None:  # Whoever gave a trace expects its tasks.
            return
        for name in ("input_bits", "cycles"):
            _, drawn = kind_and_values(getattr(self.scenario, name))
            given = getattr(instance, name)
            if given.min() < min(drawn) or given.max() > max(drawn):
                warnings.warn(
                    f"each task's {name} is drawn from the scenario, not taken from the instance, "
                    f"whose values differ; set {name} in gym.make, or give the option tasks",
                    stacklevel=4,
                )

    def _advance(self, commands: Array, actions: Array) -> Array:
        """`actions` is not read: `take` has left what they stand for in `decisions`."""
        if commands is ONE_STEP:
            steps = _ONLY_ONE_STEPS
        else:
            steps = commands == STEP
            for i in commands.nonzero()[0].tolist():
                if commands[i] in (DRAW, RESTART):
                    self.start(i, commands[i] == RESTART, self._given_tasks.pop(i, None))
                    self.reward.begin(i)
        self.play(steps)
        self.reward.read(self, steps)
        self._calls.call(
            report, self.sims.clock, self.sims.tasks, steps, self.reward.accounts, self.scores
        )
        rows = self.view.read(self)
        return rows if self.action_shape else rows[:, 0]

    def fork(self, seed: int | None) -> Self:
        twin = super().fork(seed)
        twin.problems = None
        twin._given_tasks = {}
        return twin

    # What an environment shows.

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        if self.scores.scored[i]:
            return self._totals(i) | self.figures(i)
        if always:
            return self._totals(i) | self.blank_figures()
        return {}

    def blank_figures(self) -> dict[str, float]:
        """A zero for each figure that the extensions will report."""
        if self._figure_names is None:
            self._figure_names = figure_names(self.scenario)
        return dict.fromkeys(self._figure_names, 0.0)

    def clocks(self) -> Array:
        return self.sims.clock

    def links(self) -> Array:
        return self._as_actions(np.maximum(self.view.menu["link"], LOCAL))

    def hosts(self) -> Array:
        menu = self.view.menu
        return self._as_actions(np.where(menu["link"] > LOCAL, menu["host"], NOBODY))

    def action_masks(self) -> Array:
        return self._as_actions(self.view.masks(self))

    def _as_actions(self, values: Array) -> Array:
        """Drop the axis of the deciders, if an action has none."""
        return values if self.action_shape else values[:, 0]

    # Scoring an agent.

    def starting_on(self, problems: list[Episode]) -> Self:
        batch = super().starting_on(problems)
        batch._figure_names = self._figure_names
        return batch

    def _scenario_for(self, problem: Episode) -> Scenario:
        return problem.scenario

    def _start_on(self, i: int, problem: Episode) -> int:
        self._given_tasks.pop(i, None)
        self.seed(i, np.random.default_rng(problem.seed))
        return DRAW

    def _answer(self, i: int) -> dict[str, Array]:
        return self.tasks(i)

    # Pickling.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"layout": LAYOUT, "made_with": self.interface}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("layout") == LAYOUT:
            vars(self).update(state)
        else:
            migrate(self, state)
