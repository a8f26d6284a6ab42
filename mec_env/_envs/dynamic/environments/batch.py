"""A batch of dynamic environments: episodes, with a view and a reward that read them."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from mec_env._checks import checked_action, flag
from mec_env._compiling import Array
from mec_env._compiling.random_stream import new_stream
from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._dynamic.arrivals import replay_of
from mec_env._dynamic.records import ALL_BY_GAIN, ALL_IN_ORDER, ONE_USER
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.actions import POWER_RANGE_DB, columns_of, pick, set_levels
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.environments.figure_names import figure_names
from mec_env._envs.dynamic.environments.pickles import LAYOUT, migrate
from mec_env._envs.dynamic.environments.totals import COUNTS, SUMS, report
from mec_env._envs.dynamic.extending.own_spaces import OwnSpaces
from mec_env._envs.dynamic.public.decision import Decision, are_decisions
from mec_env._envs.dynamic.rewards.plain import PlainReward
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.candidates import Candidates
from mec_env._envs.dynamic.views.raw import RawView
from mec_env._envs.shared.batch import DRAW, ONE_STEP, RESTART, STEP, Batch
from mec_env._envs.shared.bounds import box
from mec_env._model.distributions import kind_and_values
from mec_env._model.dynamics import DYNAMIC_ID
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario, ScenarioLike, dynamic_scenario

_USUAL: Any = object()
_YES = np.ones(1, bool)


class DynamicBatch(Episodes, Batch):
    env_id = DYNAMIC_ID
    ends_when_scored = True
    sum_names, count_names = SUMS, COUNTS
    reset_options = ("instance", "tasks")
    sees_all = True
    own: Any = None
    """The extensions' `OwnSpaces`, if an agent meets them."""
    _figure_names: tuple[str, ...] | None = None
    _changing = (*Episodes._changing, "scores", "view", "reward", "_action")

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike = "default",
        candidates: int | None = _USUAL,
        continuous: bool = False,
        power: bool = False,
        *,
        raw: bool = False,
        shaping: bool = True,
        **fields: Any,
    ) -> None:
        Batch.__init__(self, count, dynamic_scenario(scenario, **fields))
        Episodes.__init__(self, count, self.scenario)
        if flag("raw", raw) and candidates is not _USUAL:
            raise ValueError(
                "candidates does nothing in a raw environment, where actions are places"
            )
        self.raw, self.shaping = bool(raw), flag("shaping", shaping)
        self.view: Any = (
            RawView(self, self.sees_all)
            if raw
            else Candidates(self, 6 if candidates is _USUAL else candidates)
        )
        self.reward = (Shaping if shaping else PlainReward)(count, self.scenario.num_users)
        self.choices, self.observation_space = self.view.choices, box(self.view.size)
        self.action_shape = () if self.who_decides == ONE_USER else (self.deciders,)
        each = [self.choices] * self.deciders
        discrete = spaces.MultiDiscrete(each) if self.action_shape else spaces.Discrete(*each)
        self.controls = self.scenario.dynamics["controls"] or ()
        self._take_actions(discrete, continuous, power)
        if self.power and "power_w" in self.controls:
            raise ValueError("power=True caps the power that the control power_w sets: choose one")
        self._given_tasks: dict[int, dict[str, Array]] = {}
        self._level_columns = columns_of(("cap_w",) * self.power + self.controls)
        self._action = np.zeros((1, 1), np.int64)

    @property
    def interface(self) -> dict[str, Any]:
        view = {"raw": True} if self.raw else {"candidates": self.choices - 2}
        return view | ({} if self.shaping else {"shaping": False}) | super().interface

    @property
    def spaces_need(self) -> dict[str, Any]:
        cloud = {"cloud_hz": 1e10} if self.raw and self.scenario.dynamics["cloud_hz"] else {}
        extensions = {"extensions": self.own.owners} if self.own else {}
        return (
            cloud
            | extensions
            | ({"controls": list(self.controls)} if self.continuous and self.controls else {})
        )

    def meet_extensions(self, continuous: bool) -> None:
        """Learn their spaces from an episode of its own. If they act, an agent now does."""
        if self.scenario.dynamics["extensions"]:
            probe = Episodes(1, self.scenario)
            probe.periods.stream[0] = new_stream(np.random.default_rng(0))
            probe.start(0)
            own = OwnSpaces(probe.hooks[0], continuous)
            self.own, self.agent_acts = own if own.owners else None, own.size > 0

    def starting_on(self, problems: list[Any]) -> Self:
        batch = super().starting_on(problems)
        batch._figure_names = self._figure_names
        if self.own and not batch.own:
            batch.meet_extensions(self.own.is_box)
        return batch

    def _scenario_for(self, problem: Episode) -> Scenario:
        return problem.scenario

    def _start_problem(self, i: int) -> int:
        self._given_tasks.pop(i, None)
        self.seed(i, np.random.default_rng(self.problems[i].seed))
        return DRAW

    def _answer(self, i: int) -> dict[str, Array]:
        return self.tasks(i)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        rows, instance = options.get("tasks"), options.get("instance")
        tasks = None if rows is None else replay_of(rows, self.scenario)
        command = super().take_options(i, options)
        self._given_tasks.pop(i, None)
        if tasks is not None:
            self._given_tasks[i] = tasks
        elif instance is not None:
            self._warn_of_other_tasks(instance)
        return command

    def _warn_of_other_tasks(self, instance: Instance) -> None:
        if self.scenario.tasks is not None:  # Whoever gave a trace expects its tasks.
            return
        for name in ("input_bits", "cycles"):
            drawn, given = kind_and_values(getattr(self.scenario, name))[1], getattr(instance, name)
            if given.min() < min(drawn) or given.max() > max(drawn):
                warnings.warn(
                    f"each task's {name} is drawn from the scenario, not taken from the instance, "
                    f"whose values differ; set {name} in gym.make, or give the option tasks",
                    stacklevel=4,
                )

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Turn what `step` was given into `decisions`."""
        envs, deciders = () if single else (self.count,), (self.count, self.deciders)
        is_integer = type(action) is int or type(action) is np.int64
        if not is_integer and (isinstance(action, Decision) or are_decisions(action)):
            self.submit(action, commands == STEP, single)
            return self.decisions
        if self.continuous is not None:
            rows = self.continuous.checked(action, envs)
            actions = self.continuous.best(rows, self.action_masks()).reshape(deciders)
        elif is_integer and not (envs or self.action_shape):
            actions = self._action  # The usual case, in a fifth of the time.
            actions[0, 0] = (
                action if 0 <= action < self.choices else checked_action(action, (), self.choices)
            )
        else:
            actions = checked_action(action, envs + self.action_shape, self.choices).reshape(
                deciders
            )
        self._calls.call(pick, self.view.meaning, actions, self.decisions)
        if self.continuous is not None and (self.power or self.controls):
            levels = rows[..., self.choices :].reshape(*deciders, -1).copy()
            self.run(set_levels, self._level_columns, POWER_RANGE_DB, levels, self.decisions)
        return self.decisions

    def _advance(self, commands: Array, decisions: Array) -> Array:
        steps = _YES if commands is ONE_STEP else commands == STEP  # A tenth of a step's time.
        for i in () if steps is _YES else commands.nonzero()[0].tolist():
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

    def blank_figures(self) -> dict[str, float]:
        """A zero for each figure that the extensions will report."""
        if self._figure_names is None:
            self._figure_names = figure_names(self.scenario)
        return dict.fromkeys(self._figure_names, 0.0)

    def links(self) -> Array:
        return self._as_actions(np.maximum(self.view.menu["link"], LOCAL))

    def hosts(self) -> Array:
        menu = self.view.menu
        return self._as_actions(np.where(menu["link"] > LOCAL, menu["host"], NOBODY))

    def fork(self, seed: int | None) -> Self:
        twin = super().fork(seed)
        twin.problems, twin._given_tasks = None, {}
        return twin

    def action_masks(self) -> Array:
        return self._as_actions(self.view.masks(self))

    def _as_actions(self, values: Array) -> Array:
        return values if self.action_shape else values[:, 0]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"layout": LAYOUT, "made_with": self.interface}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("layout") == LAYOUT:
            vars(self).update(state)
        else:
            migrate(self, state)


class AgentsBatch(DynamicBatch):
    """For PettingZoo: an action has an element for each user, and an observation a row."""

    sees_all = False

    def __init__(self, count: int, raw: bool = False, **settings: Any) -> None:
        self.who_decides = ALL_IN_ORDER if flag("raw", raw) else ALL_BY_GAIN
        super().__init__(count, raw=raw, **settings)
