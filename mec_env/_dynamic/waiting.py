"""A user's tasks that are not yet decided, which wait in the order of their rows."""

import math

from mec_env._compiling import Array, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Record
from mec_env._dynamic.records import INSTANT_S, WAITING
from mec_env._dynamic.service import end_task
from mec_env._dynamic.simulation import Simulation


@kernel
def begin_task(task: Record) -> None:
    """Clear what an earlier episode left in its row."""
    task.link, task.host = LOCAL, NOBODY
    task.part_of = task.next_part = NOBODY
    task.failed = task.parts = task.seen_over = task.is_changed = 0
    task.energy_j = task.cost = task.share = task.local_end_s = task.local_hz = task.hz = 0.0
    task.latency_s = task.overhead = math.nan


@kernel
def queue_up(tasks: Array, device: Record, row: int) -> None:
    task = tasks[row]
    task.stage = WAITING
    if not device.waiting:
        device.oldest = device.newest = row
        device.due_s = math.inf
    elif row > device.newest:
        tasks[device.newest].next_of_user = row
        device.newest = row
    elif row < device.oldest:
        task.next_of_user = device.oldest
        device.oldest = row
    else:
        before = device.oldest
        while tasks[before].next_of_user < row:
            before = tasks[before].next_of_user
        task.next_of_user = tasks[before].next_of_user
        tasks[before].next_of_user = row
    device.waiting += 1
    device.due_s = min(device.due_s, task.arrival_s + task.deadline_s)


@kernel
def weed_out(sim: Simulation, device: Record) -> None:
    """Fail the tasks whose deadline has come, and chain anew those that still wait."""
    row, count = device.oldest, device.waiting
    device.waiting = 0
    for _ in range(count):
        task = sim.tasks[row]
        due_s = task.arrival_s + task.deadline_s
        if task.stage == WAITING and due_s <= sim.clock.now_s + INSTANT_S:
            end_task(sim, task, due_s, True)
        elif task.stage == WAITING:
            queue_up(sim.tasks, device, row)
        row = task.next_of_user
