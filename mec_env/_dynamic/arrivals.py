"""The tasks of an episode: drawn before it starts, so that no choice can change them, or given."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array, entry
from mec_env._compiling.random_stream import uniform
from mec_env._files.columns import source_of
from mec_env._files.tasks import COLUMNS, read_tasks
from mec_env._model.dynamics import DEFAULTS, MAX_TASKS, check_slots
from mec_env._model.sampling import Recipe, draw_task
from mec_env._model.scenario import Scenario

ROW = ("arrival_s", "user", "input_bits", "cycles")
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


def checked_tasks(rows: Any, users: int, settings: Mapping[str, Any]) -> dict[str, Array]:
    """Rows of ROW, a mapping with those keys or a task file, as columns in order of arrival."""
    if source := source_of("tasks", rows, COLUMNS):
        rows = read_tasks(source)
    if isinstance(rows, Mapping):
        if missing := [name for name in ROW if name not in rows]:
            raise ValueError(
                f"tasks lacks the column {missing[0]}, which a replay needs; {_TO_DRAW}"
            )
        columns = [rows[name] for name in ROW]
    else:
        columns = list(_table(rows).T)
    if len({np.shape(column) for column in columns}) > 1 or np.ndim(columns[0]) != 1:
        raise ValueError(f"tasks takes columns of one length: {', '.join(ROW)}")
    if (count := len(columns[0])) > MAX_TASKS:
        raise ValueError(f"tasks has {count:,} rows, and an episode holds at most {MAX_TASKS:,}")
    known_user = checks.Range(f"a user from 0 to {users - 1}", 0, users - 1, whole=True)
    ranges = (checks.NOT_NEGATIVE, known_user, checks.POSITIVE, checks.POSITIVE)
    checked = {
        name: checks.numbers(f"tasks: {name}", column, allowed)
        for name, column, allowed in zip(ROW, columns, ranges, strict=True)
    }
    check_slots(checked["arrival_s"].max(initial=0), settings, "the last arrival_s")
    order = np.argsort(checked["arrival_s"], kind="stable")
    return {name: column[order] for name, column in checked.items()}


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
    return checked_tasks(scenario.tasks, scenario.num_users, scenario.dynamics)


def _table(rows: Any) -> Array:
    try:
        table = np.asarray(rows)
    except ValueError:
        raise ValueError("tasks has rows of unequal length") from None
    if table.shape == (0,):
        return np.zeros((0, len(ROW)))
    if table.shape[1:] != (len(ROW),):
        raise ValueError(f"tasks takes rows of ({', '.join(ROW)}), not shape {table.shape}")
    return table
