"""A batch of dynamic environments."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import number
from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, plan_at
from mec_env._cost_model.overhead import prepare
from mec_env._dynamic.arrivals import replay_of, replayed_tasks
from mec_env._dynamic.slots import answer, ask_next
from mec_env._dynamic.start import Episode, start, unshadowed
from mec_env._dynamic.world import World, new_worlds, tasks_of, world_at
from mec_env._envs.dynamic.candidates import COLUMNS, ROW, Offers, new_offers, offer, offers_at
from mec_env._envs.dynamic.shaping import grant_credits, worth
from mec_env._envs.shared.batch import (
    CANDIDATES,
    DRAW,
    HOLD,
    RESTART,
    STEP,
    Batch,
    Scores,
    score_nothing,
)
from mec_env._envs.shared.bounds import box
from mec_env._envs.shared.threads import run_split
from mec_env._model.distributions import kind_and_values
from mec_env._model.dynamics import DYNAMIC_ID
from mec_env._model.instance import Instance, network_of
from mec_env._model.sampling import Periods, Recipe, draw_period, network_at
from mec_env._model.scenario import Scenario, ScenarioLike, dynamic_scenario

_SUMS = ("overhead", "mean_overhead", "latency_s", "energy_j", "credit")
_COUNTS = ("tasks", "offloaded", "failed")
_OVERHEAD, _MEAN_OVERHEAD, _LATENCY_S, _ENERGY_J, _CREDIT = range(len(_SUMS))
_TASKS, _OFFLOADED, _FAILED = range(len(_COUNTS))


class DynamicBatch(Batch):
    env_id = DYNAMIC_ID
    ends_when_scored = True
    action_shape: tuple[int, ...] = ()
    sum_names, count_names = _SUMS, _COUNTS
    reset_options = ("instance", "tasks")
    advances = 1
    """Grows whenever anything may have changed; 0 before the first reset."""

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike = "default",
        candidates: int | None = 6,
        continuous: bool = False,
        power: bool = False,
        **fields: Any,
    ) -> None:
        super().__init__(count, dynamic_scenario(scenario, **fields))
        _, servers, subchannels = shape = self.scenario.shape
        offered = servers * subchannels if candidates is None else candidates
        self.choices = 2 + number("candidates", offered, CANDIDATES)
        self.worlds = new_worlds(shape, count)
        self.offers = new_offers(shape, self.choices - 2, count)
        self.worth, self.episodes = np.zeros(count), np.zeros(count, np.int64)
        self._take_actions(spaces.Discrete(self.choices), continuous, power)
        self.observation_space = box(self.choices * len(COLUMNS))
        self._recipe, self.advances = unshadowed(self.scenario), 0
        self._given_tasks: dict[int, dict[str, Array]] = {}
        self._replayed = replayed_tasks(self.scenario)

    @property
    def interface(self) -> dict[str, Any]:
        return {"candidates": self.choices - 2} | super().interface

    def _scenario_for(self, problem: Episode) -> Scenario:
        return problem.scenario

    def _pose(self, i: int) -> int:
        self._given_tasks.pop(i, None)
        self.seed(i, np.random.default_rng(self.posed[i].seed))
        return DRAW

    def _answer(self, i: int) -> dict[str, Array]:
        return self.tasks(i)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        rows, instance, scenario = options.get("tasks"), options.get("instance"), self.scenario
        tasks = None if rows is None else replay_of(rows, scenario)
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

    def _start(self, commands: Array) -> None:
        for i in np.flatnonzero((commands == DRAW) | (commands == RESTART)).tolist():
            frozen, given = commands[i] == RESTART, self._given_tasks.pop(i, self._replayed)
            if not frozen:
                draw_period(self.scenario._recipe, self.periods, i, True)
            state = (self.periods, self.plans, self.worlds)
            self.worlds = start(self.scenario, *state, i, frozen, given)
            rates_hz = self.worlds.devices["arrival_rate_hz"][i] * (given is None)
            grant_credits(self.periods, self.worlds, i, rates_hz)
            if self.power:
                self.max_power_w[i] = self.periods.users["max_power_w"][i]
            self.worth[i] = 0.0
            self.episodes[i] += 1

    def _advance(self, commands: Array, actions: Array) -> Array:
        if np.count_nonzero(commands):
            self._start(commands)
        rows = np.zeros((self.count, self.choices * len(COLUMNS)), np.float32)
        state = (self._recipe, self.periods, self.plans, self.worlds, self.offers, self.worth)
        outputs = (self.scores, rows.view(ROW))
        run_split(_advance, self.count, self.threads, *state, commands, actions, *outputs)
        self.rows, self.advances = rows, self.advances + 1
        return rows

    def instance(self, i: int) -> Instance:
        """A user who has waiting tasks shows the oldest."""
        network, devices = network_of(super().instance(i)), self.worlds.devices[i]
        waits = devices["waiting"] > 0
        for name in ("input_bits", "cycles"):
            network.users[name][waits] = self.worlds.tasks[name][i, devices["oldest"][waits]]
        prepare(network)
        return Instance._of(network)

    def choosers(self) -> Array:
        return self.worlds.clock["user"][:, 0].copy()

    def links(self) -> Array:
        return np.maximum(self.offers.links, LOCAL)

    def action_masks(self) -> Array:
        masks = self.offers.links != LOCAL
        masks[:, 0] = True
        return masks

    def tasks(self, i: int) -> dict[str, Array]:
        return tasks_of(self.worlds, i)


@entry
def _advance(
    first: int,
    stop: int,
    recipe: Recipe,
    periods: Periods,
    plans: Plan,
    worlds: World,
    all_offers: Offers,
    worths: Array,
    commands: Array,
    actions: Array,
    scores: Scores,
    rows: Array,
) -> None:
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        clock, offers = world.clock[0], offers_at(all_offers, i)
        score_nothing(scores, i)
        if commands[i] == STEP and clock.user != NOBODY:
            answer(network, plan, world, clock.user, offers.links[actions[i]])
        if commands[i] != HOLD:
            ask_next(recipe, network, plan, world)
        if commands[i] == STEP:
            score_step(network, world, worths, scores, i)
        offer(network, plan, world, clock.user, True, offers, rows[i])


@kernel
def score_step(network: Network, world: World, worths: Array, scores: Scores, i: int) -> None:
    clock, now = world.clock[0], worth(network, world)
    scores.reward[i], worths[i] = now - worths[i], now
    if clock.user != NOBODY:
        return
    scores.scored[i], sums, counts = True, scores.sums[i], scores.counts[i]
    for index in range(clock.tasks):
        task = world.tasks[index]
        sums[_OVERHEAD] += task.overhead
        sums[_LATENCY_S] += task.latency_s
        sums[_ENERGY_J] += task.energy_j
        sums[_CREDIT] += task.credit
        counts[_OFFLOADED] += task.link != LOCAL
        counts[_FAILED] += task.failed
    counts[_TASKS], sums[_MEAN_OVERHEAD] = clock.tasks, sums[_OVERHEAD] / max(clock.tasks, 1)
