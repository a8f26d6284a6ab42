"""A slot: what happens as it opens, and who is asked in it."""

import math
from typing import Any

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Record
from mec_env._dynamic.answers import answer
from mec_env._dynamic.channels import Medium, change_channels
from mec_env._dynamic.records import ALL_BY_GAIN, INSTANT_S, ONE_USER, WAITING
from mec_env._dynamic.routes import admit_by_gain
from mec_env._dynamic.service import end_task, run_until, settle
from mec_env._dynamic.simulation import Simulation, one_of


@entry
def play(
    first: int, stop: int, sims: Simulation, medium: Medium, steps: Array, decisions: Array
) -> None:
    """Bring each simulation that steps, or that is new, to its next question."""
    for i in range(first, stop):
        sim = one_of(sims, i)
        if sim.clock.slot >= 0:
            if not steps[i] or sim.clock.user == NOBODY:
                continue
            _take_answers(sim, decisions[i])
        _ask_next(sim, medium)


@kernel
def is_asked(device: Record) -> Any:
    """Python may call this on all devices at once."""
    return (device["waiting"] > 0) & (device["sending"] == NOBODY)


@kernel
def decider(sim: Simulation, index: int) -> int:
    """Whose decision an element of a step's decisions is, or NOBODY."""
    if sim.rules.who_decides == ONE_USER:
        return sim.clock.user
    return index if is_asked(sim.devices[index]) else NOBODY


@kernel
def _take_answers(sim: Simulation, decisions: Array) -> None:
    if sim.rules.who_decides == ALL_BY_GAIN:
        admit_by_gain(sim, decisions)
    for index in range(len(decisions)):
        user = decider(sim, index)
        if user != NOBODY:
            answer(sim, user, decisions[index])
    if sim.rules.who_decides != ONE_USER:
        sim.clock.user = len(sim.devices)


@kernel
def _ask_next(sim: Simulation, medium: Medium) -> None:
    """Go on until a user is asked, or until every task has ended."""
    clock = sim.clock
    while clock.ended < clock.tasks:
        for user in range(clock.user + 1, len(sim.devices)):
            if is_asked(sim.devices[user]):
                clock.user = user
                return
        if clock.slot >= clock.last_slot:
            raise ValueError(
                "tasks are still open 10,000,000 slots after the last arrived: shorten deadline_s"
            )
        clock.user = NOBODY
        clock.slot += 1
        run_until(sim, clock.slot * sim.rules.slot_s)
        if clock.slot > 0 and not clock.frozen:
            change_channels(sim, medium)
            for subchannel in range(len(sim.plan.holder)):
                settle(sim, subchannel)
        _open_slot(sim)
    clock.user = NOBODY


@kernel
def _open_slot(sim: Simulation) -> None:
    """Tasks arrive, batteries harvest, and tasks that waited until their deadline fail."""
    clock = sim.clock
    due_s = clock.now_s + INSTANT_S
    while clock.arrived < clock.tasks and sim.tasks[clock.arrived].arrival_s <= due_s:
        _arrive(sim, clock.arrived)
        clock.arrived += 1
    for device in sim.devices:
        harvest_j = device.harvest_w * sim.rules.slot_s
        device.charge_j = min(device.charge_j + harvest_j, device.battery_j)
        if device.waiting and device.due_s <= due_s:
            _expire(sim, device, due_s)


@kernel
def _expire(sim: Simulation, device: Record, due_s: float) -> None:
    """Chain anew the user's waiting tasks that still have time."""
    row, count = device.oldest, device.waiting
    device.waiting = 0
    for _ in range(count):
        task = sim.tasks[row]
        if task.arrival_s + task.deadline_s <= due_s:
            end_task(sim, task, task.arrival_s + task.deadline_s, True)
        else:
            _queue_up(sim.tasks, device, row)
        row = task.next_of_user


@kernel
def _arrive(sim: Simulation, row: int) -> None:
    task = sim.tasks[row]
    task.link, task.host = LOCAL, NOBODY
    task.stage = WAITING
    task.failed = False
    task.energy_j = task.share = task.local_end_s = task.local_hz = task.hz = 0.0
    task.latency_s = task.overhead = math.nan
    sim.devices[task.user].last_slot = sim.clock.slot
    _queue_up(sim.tasks, sim.devices[task.user], row)


@kernel
def _queue_up(tasks: Array, device: Record, row: int) -> None:
    if device.waiting:
        tasks[device.newest].next_of_user = row
    else:
        device.oldest = row
        device.due_s = math.inf
    device.newest = row
    device.waiting += 1
    device.due_s = min(device.due_s, tasks[row].arrival_s + tasks[row].deadline_s)
