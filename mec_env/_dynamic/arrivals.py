"""The tasks of an episode: drawn before it starts, so that no choice can change them, or given."""

import math
import warnings
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array, entry
from mec_env._compiling.random_stream import uniform
from mec_env._model.dynamics import DEFAULTS, check_slots
from mec_env._model.sampling import Recipe, draw_task
from mec_env._model.scenario import Scenario
from mec_env._model.tasks import ROW, checked_tasks

_TO_DRAW = 'to draw rows at random, give the scenario tasks={"file": ..., "arrival_s": false}'


@entry
def draw_arrivals(
    recipe: Recipe,
    devices: Array,
    timing: tuple[float, float, float],
    streams: Array,
    tasks: Array,
) -> int:
    """Count the tasks, and write as many as there is room for.

    `timing` is `slot_s`, `duration_s`, and `burst_s` or 0. Times and sizes have a stream each.
    """
    (slot_s, duration_s, burst_s), times, count = timing, streams[0], 0
    for user in range(len(devices)):
        devices[user].busy = burst_s == 0 or uniform(times) < 0.5
    seconds = slot_s if burst_s == 0 else 2 * slot_s
    for slot in range(max(math.ceil(duration_s / slot_s - 1e-9), 1)):
        for user in range(len(devices)):
            device = devices[user]
            if device.busy and uniform(times) < device.arrival_rate_hz * seconds:
                if count < len(tasks):
                    task = tasks[count]
                    task.arrival_s, task.user = slot * slot_s, user
                    task.input_bits, task.cycles = draw_task(recipe, user, streams[1])
                count += 1
            if burst_s > 0 and uniform(times) < slot_s / burst_s:
                device.busy = 1 - device.busy
    return count


def replay_of(given: Any, scenario: Scenario) -> dict[str, Array]:
    """Tasks in any form, as the columns of an episode of this scenario, in order of arrival."""
    columns, last = dict(checked_tasks(given, True) or {}), scenario.num_users - 1
    if missing := [name for name in ROW if name not in columns]:
        raise ValueError(f"tasks lacks the column {missing[0]}, which a replay needs; {_TO_DRAW}")
    known_user = checks.Range(f"a user from 0 to {last}", 0, last, whole=True)
    columns["user"] = checks.numbers("tasks: user", columns["user"].astype(np.int64), known_user)
    check_slots(columns["arrival_s"].max(initial=0), scenario.dynamics, "the last arrival_s")
    order = np.argsort(columns["arrival_s"], kind="stable")
    return {name: column[order] for name, column in columns.items()}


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
