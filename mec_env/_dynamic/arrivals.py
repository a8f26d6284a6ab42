"""The tasks of an episode: drawn before it starts, so that no choice can change them, or given."""

import math
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel
from mec_env._compiling.calls import Calls
from mec_env._compiling.random_stream import uniform
from mec_env._cost_model.network import Record
from mec_env._dynamic.records import TASK
from mec_env._dynamic.simulation import Simulation, with_room
from mec_env._maps.tracks import Journeys, locate
from mec_env._model.distributions import table_of
from mec_env._model.joining import replay_columns
from mec_env._model.sampling import Recipe, draw_task, draw_value
from mec_env._model.scenario import Scenario
from mec_env._model.tasks import DEADLINE_S, LABEL, checked_tasks
from mec_env._settings.dynamics import TO_DRAW

OVERTIME_SLOTS = 10_000_000
"""Under a far deadline, an upload over a hopeless link would else never return."""


def draw_future(
    scenario: Scenario, sims: Simulation, i: int, streams: Array, calls: Calls, until_s: float = 0.0
) -> Simulation:
    """Draw the tasks of all slots after the present one. The batch may get a longer table."""
    settings = scenario.dynamics
    timing = (settings["slot_s"], until_s or settings["duration_s"], settings["burst_s"] or 0.0)
    laws = (scenario._recipe, table_of([settings["deadline_s"]]), vars(scenario)["_journeys"])
    while True:
        own = (sims.clock[i:], sims.devices[i], sims.tasks[i])
        count = calls.call(
            _draw_arrivals, *laws, *own, timing, bool(settings["extensions"]), streams.copy()
        )
        if count <= sims.tasks.shape[1]:
            return sims
        sims = with_room(sims, count)


@entry
def _draw_arrivals(
    recipe: Recipe,
    deadlines: Array,
    journeys: Journeys,
    clocks: Array,
    devices: Array,
    tasks: Array,
    timing: tuple[float, float, float],
    has_extensions: bool,
    streams: Array,
) -> int:
    """Count the tasks, and write those that fit. Times, sizes and deadlines have a stream each."""
    slot_s, duration_s, burst_s = timing
    clock, times = clocks[0], streams[0]
    count = clock.arrived
    seconds = slot_s if burst_s == 0 else 2 * slot_s
    for user, device in enumerate(devices):
        device.busy = True
        if burst_s > 0:
            device.busy = uniform(times) < _chance_of_burst(journeys, clock, device, user, timing)
    slots = max(math.ceil(duration_s / slot_s - 1e-9), 1)
    for slot in range(clock.slot + 1, slots):
        for user in range(len(devices)):
            device = devices[user]
            arrives = device.busy and uniform(times) < device.arrival_rate_hz * seconds
            if arrives and _is_present(journeys, clock, user, slot * slot_s):
                if count < len(tasks):
                    tasks[count].arrival_s = slot * slot_s
                    tasks[count].user = user
                    _draw_kind(recipe, deadlines, streams, tasks[count])
                count += 1
            if burst_s > 0 and uniform(times) < slot_s / burst_s:
                device.busy = 1 - device.busy
    clock.tasks, clock.gap = count, 0
    clock.arrival_slots = slots
    clock.least_slots = slots if has_extensions else 0
    clock.last_slot = max(slots, clock.slot) + OVERTIME_SLOTS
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
def _is_present(journeys: Journeys, clock: Record, user: int, time_s: float) -> bool:
    if clock.frozen or not len(journeys.fixes):
        return True
    return locate(journeys, user, clock.start_s + time_s)[2]


@kernel
def _chance_of_burst(
    journeys: Journeys, clock: Record, device: Record, user: int, timing: tuple
) -> float:
    """That the user is busy in the next slot, given its last arrival and its silence since."""
    slot_s, _, burst_s = timing
    flips, arrives = slot_s / burst_s, 2 * device.arrival_rate_hz * slot_s
    chance = 0.5 if device.last_slot < 0 else 1 - flips
    for slot in range(device.last_slot + 1, clock.slot + 1):
        if _is_present(journeys, clock, user, slot * slot_s):
            chance = chance * (1 - arrives) / max(1 - chance * arrives, 1e-99)
        chance += (1 - 2 * chance) * flips
    return chance


def give_tasks(
    scenario: Scenario, sims: Simulation, i: int, given: dict[str, Array], stream: Array
) -> Simulation:
    sims = with_room(sims, count := len(given["user"]))
    sims.tasks["label"][i, :count] = 0
    for name in set(given) & set(TASK.names or ()):
        sims.tasks[name][i, :count] = given[name]
    if "deadline_s" not in given:
        deadlines = table_of([scenario.dynamics["deadline_s"]])
        _draw_deadlines(deadlines, sims.tasks[i, :count], stream)
    clock = sims.clock[i]
    clock["tasks"] = count
    clock["replayed"] = True
    clock["least_slots"] = bool(scenario.dynamics["extensions"])
    clock["arrival_slots"] = given["arrival_s"].max(initial=0) / scenario.dynamics["slot_s"]
    clock["last_slot"] = clock["arrival_slots"] + OVERTIME_SLOTS
    return sims


def replay_of(given: Any, scenario: Scenario) -> dict[str, Array]:
    """Tasks in any form, as the columns of an episode of this scenario, in order of arrival."""
    trace: Any = checked_tasks(given, True)
    if "arrival_s" not in trace:
        raise ValueError(f"tasks lacks the column arrival_s, which a replay needs; {TO_DRAW}")
    return replay_columns(trace, scenario)


def replayed_tasks(scenario: Scenario) -> dict[str, Array] | None:
    """The scenario's trace, if it has arrival times: every episode then replays it."""
    return replay_of(scenario.tasks, scenario) if "arrival_s" in (scenario.tasks or ()) else None
