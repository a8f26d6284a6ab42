"""The tasks of an episode: drawn before it starts, so that no choice can change them, or given."""

import math
import warnings
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel
from mec_env._compiling.calls import Calls
from mec_env._compiling.random_stream import uniform
from mec_env._cost_model.network import Record
from mec_env._dynamic.simulation import TASK, World, with_room, world_at
from mec_env._maps.tracks import Journeys, locate
from mec_env._model.distributions import table_of
from mec_env._model.dynamics import DEFAULTS
from mec_env._model.joining import replay_columns
from mec_env._model.sampling import Recipe, draw_task, draw_value
from mec_env._model.scenario import Scenario
from mec_env._model.tasks import DEADLINE_S, LABEL, checked_tasks

OVERTIME_SLOTS = 10_000_000
"""Under a far deadline, an upload over a hopeless link would else never return."""
_TO_DRAW = 'to draw rows at random, give the scenario tasks={"file": ..., "arrival_s": false}'


def draw_future(scenario: Scenario, worlds: World, i: int, streams: Array, calls: Calls) -> World:
    """Draw the tasks of all slots after the present one. The worlds may get a longer table."""
    settings = scenario.dynamics
    timing = (settings["duration_s"], settings["burst_s"] or 0.0)
    laws = (scenario._recipe, table_of([settings["deadline_s"]]), vars(scenario)["_journeys"])
    while True:
        arguments = (*laws, worlds, i, timing, streams.copy())
        count = calls.of(_draw_arrivals, arguments)(*arguments)
        if count <= worlds.tasks.shape[1]:
            return worlds
        worlds = with_room(worlds, count)


@entry
def _draw_arrivals(
    recipe: Recipe,
    deadlines: Array,
    journeys: Journeys,
    worlds: World,
    i: int,
    timing: tuple[float, float],
    streams: Array,
) -> int:
    """Count the tasks, and write those that fit. Times, sizes and deadlines have a stream each."""
    (duration_s, burst_s), times, world = timing, streams[0], world_at(worlds, i)
    clock, devices = world.clock[0], world.devices
    count, slot_s = clock.arrived, clock.slot_s
    seconds = slot_s if burst_s == 0 else 2 * slot_s
    for user in range(len(devices)):
        device = devices[user]
        device.busy = burst_s == 0 or uniform(times) < _chance_of_burst(
            journeys, world, user, burst_s
        )
    slots = max(math.ceil(duration_s / slot_s - 1e-9), 1)
    for slot in range(clock.slot + 1, slots):
        for user in range(len(devices)):
            device = devices[user]
            arrives = device.busy and uniform(times) < device.arrival_rate_hz * seconds
            if arrives and _is_present(journeys, clock, user, slot):
                if count < len(world.tasks):
                    task = world.tasks[count]
                    task.arrival_s, task.user = slot * slot_s, user
                    _draw_kind(recipe, deadlines, streams, task)
                count += 1
            if burst_s > 0 and uniform(times) < slot_s / burst_s:
                device.busy = 1 - device.busy
    clock.tasks, clock.last_slot = count, max(slots, clock.slot) + OVERTIME_SLOTS
    return count


@kernel
def _draw_kind(recipe: Recipe, deadlines: Array, streams: Array, task: Record) -> None:
    user: Any = np.int64(task.user)
    task.input_bits, task.cycles, row = draw_task(recipe, user, streams[1])
    task.deadline_s = task.label = 0
    if recipe.tasks.shape[1] > LABEL:
        task.deadline_s, task.label = recipe.tasks[row, DEADLINE_S], recipe.tasks[row, LABEL]
    if task.deadline_s == 0:
        task.deadline_s = draw_value(deadlines, np.int64(0), user, streams[2])


@entry
def _draw_deadlines(deadlines: Array, tasks: Array, stream: Array) -> None:
    for index in range(len(tasks)):
        user: Any = np.int64(tasks[index].user)
        tasks[index].deadline_s = draw_value(deadlines, np.int64(0), user, stream)


@kernel
def _is_present(journeys: Journeys, clock: Record, user: int, slot: int) -> bool:
    if clock.frozen or not len(journeys.fixes):
        return True
    return locate(journeys, user, clock.start_s + slot * clock.slot_s)[2]


@kernel
def _chance_of_burst(journeys: Journeys, world: World, user: int, burst_s: float) -> float:
    """That the user is busy in the next slot, given its last arrival and its silence since."""
    clock, device = world.clock[0], world.devices[user]
    flips, arrives = clock.slot_s / burst_s, 2 * device.arrival_rate_hz * clock.slot_s
    chance = 0.5 if device.last_slot < 0 else 1 - flips
    for slot in range(device.last_slot + 1, clock.slot + 1):
        if _is_present(journeys, clock, user, slot):
            chance = chance * (1 - arrives) / max(1 - chance * arrives, 1e-99)
        chance += (1 - 2 * chance) * flips
    return chance


def give_tasks(
    scenario: Scenario, worlds: World, i: int, given: dict[str, Array], stream: Array
) -> World:
    worlds = with_room(worlds, count := len(given["user"]))
    for name in set(given) & set(TASK.names or ()):
        worlds.tasks[name][i, :count] = given[name]
    if "deadline_s" not in given:
        deadlines = table_of([scenario.dynamics["deadline_s"]])
        _draw_deadlines(deadlines, worlds.tasks[i, :count], stream)
    clock, slots = worlds.clock[i], given["arrival_s"].max(initial=0) / scenario.dynamics["slot_s"]
    clock["tasks"], clock["replayed"], clock["last_slot"] = count, True, slots + OVERTIME_SLOTS
    return worlds


def replay_of(given: Any, scenario: Scenario) -> dict[str, Array]:
    """Tasks in any form, as the columns of an episode of this scenario, in order of arrival."""
    trace: Any = checked_tasks(given, True)
    if "arrival_s" not in trace:
        raise ValueError(f"tasks lacks the column arrival_s, which a replay needs; {_TO_DRAW}")
    return replay_columns(trace, scenario)


def replayed_tasks(scenario: Scenario) -> dict[str, Array] | None:
    """The scenario's trace, if it has arrival times: every episode then replays it."""
    if "arrival_s" not in (scenario.tasks or ()):
        return None
    for name in ("duration_s", "arrival_rate_hz", "burst_s"):
        if scenario.dynamics[name] != DEFAULTS[name]:
            warnings.warn(
                f"{name} does nothing, because tasks has arrival times and is replayed whole; "
                + _TO_DRAW,
                stacklevel=2,
            )
    return replay_of(scenario.tasks, scenario)
