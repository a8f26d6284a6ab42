"""A slot: what happens as it opens, and who is asked in it."""

from typing import Any

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.answers import answer
from mec_env._dynamic.channels import Medium, change_channels
from mec_env._dynamic.records import ALL_BY_GAIN, FOR_TERMS, FOR_UPDATE, INSTANT_S, ONE_USER
from mec_env._dynamic.routes import admit_by_gain
from mec_env._dynamic.service import run_to_event, settle
from mec_env._dynamic.simulation import Simulation, is_over, one_of
from mec_env._dynamic.tidying import tidy
from mec_env._dynamic.waiting import begin_task, queue_up, weed_out


@entry
def play(
    first: int,
    stop: int,
    sims: Simulation,
    medium: Medium,
    steps: Array,
    decisions: Array,
    answers: bool,
) -> None:
    """Bring each simulation that steps, or that is new, to its next question or pause.

    Without `answers`, a step only resumes one that has paused.
    """
    for i in range(first, stop):
        sim = one_of(sims, i)
        if sim.clock.slot >= 0:
            if not steps[i] or sim.clock.user == NOBODY:
                continue
            if answers and not (sim.clock.pause and sim.rules.who_decides == ONE_USER):
                _take_answers(sim, decisions[i])
            else:
                sim.clock.user = NOBODY
            sim.clock.pause = 0
        _ask_next(sim, medium)


@kernel
def is_asked(device: Record) -> Any:
    """Python may call this on all devices at once."""
    is_free = (device["sending"] == NOBODY) | (device["can_queue"] != 0)
    return (device["waiting"] > 0) & is_free & (device["has_waited"] == 0)


@kernel
def decider(sim: Simulation, index: int) -> int:
    """Whose decision an element of a step's decisions is, or NOBODY."""
    if sim.rules.who_decides == ONE_USER:
        return NOBODY if sim.clock.pause else sim.clock.user
    return index if is_asked(sim.devices[index]) else NOBODY


@kernel
def first_asked(sim: Simulation, after: int) -> int:
    for user in range(after + 1, len(sim.devices)):
        if sim.devices[user].waiting and is_asked(sim.devices[user]):
            return user
    return NOBODY


@kernel
def _take_answers(sim: Simulation, decisions: Array) -> None:
    """Leave in `clock.user` the last who has had its turn in this round."""
    if sim.rules.who_decides == ALL_BY_GAIN:
        admit_by_gain(sim, decisions)
    for index in range(len(decisions)):
        if sim.clock.untidy:
            tidy(sim)
        user = decider(sim, index)
        if user != NOBODY:
            answer(sim, user, decisions[index])
    if sim.rules.who_decides != ONE_USER:
        sim.clock.user = len(sim.devices)


@kernel
def _ask_next(sim: Simulation, medium: Medium) -> None:
    """Go on until a user is asked, extensions have a say, or every task has ended."""
    clock = sim.clock
    while True:
        if clock.untidy:
            tidy(sim)
        clock.user = first_asked(sim, clock.user) if clock.slot >= 0 else NOBODY
        if clock.user == NOBODY and sim.rules.send_queue and clock.slot >= 0:
            clock.user = first_asked(sim, NOBODY)
            clock.rounds += 1
            clock.pause = FOR_TERMS if clock.user != NOBODY and sim.rules.has_terms else 0
        is_done = clock.ended == clock.tasks and clock.slot + 1 >= clock.least_slots
        if clock.user != NOBODY or is_done:
            return
        _next_slot(sim, medium)
        if sim.rules.has_extensions and (
            clock.ended < clock.tasks or clock.slot < clock.least_slots
        ):
            clock.pause = FOR_UPDATE
            clock.first_open_before = clock.first_open
            take_stock(sim)
            return


@kernel
def take_stock(sim: Simulation) -> None:
    """For extensions: who will be asked first, or else 0; and which tasks have ended."""
    clock = sim.clock
    if clock.untidy:
        tidy(sim)
    clock.user = max(first_asked(sim, NOBODY), 0)
    for task in sim.tasks[clock.first_open : clock.arrived]:
        if not task.seen_over and is_over(clock, task):
            task.seen_over = 1 + clock.slot
    while clock.first_open < clock.arrived and sim.tasks[clock.first_open].seen_over:
        clock.first_open += 1


@kernel
def _next_slot(sim: Simulation, medium: Medium) -> None:
    """Time passes, channels change, tasks arrive, batteries harvest, and tasks that waited until
    their deadline fail."""
    clock = sim.clock
    if clock.slot >= clock.last_slot:
        raise ValueError(
            "tasks are still open 10,000,000 slots after the last arrived: shorten deadline_s"
        )
    clock.slot += 1
    clock.rounds += 1
    while run_to_event(sim, clock.slot * sim.rules.slot_s):
        if clock.untidy:
            tidy(sim)
    if clock.slot > 0 and not clock.frozen:
        change_channels(sim, medium)
        for subchannel in range(len(sim.plan.holder)):
            settle(sim, subchannel)
        clock.untidy |= sim.rules.send_queue
    due_s = clock.now_s + INSTANT_S
    while clock.arrived < clock.tasks and sim.tasks[clock.arrived + clock.gap].arrival_s <= due_s:
        if clock.gap:
            sim.tasks[clock.arrived] = sim.tasks[clock.arrived + clock.gap]
        task = sim.tasks[clock.arrived]
        begin_task(task)
        sim.devices[task.user].last_slot = clock.slot
        queue_up(sim.tasks, sim.devices[task.user], clock.arrived)
        clock.arrived += 1
    for device in sim.devices:
        harvest_j = device.harvest_w * sim.rules.slot_s
        device.charge_j = min(device.charge_j + harvest_j, device.battery_j)
        if sim.rules.send_queue:
            device.has_waited = False
        if device.waiting and device.due_s <= due_s:
            weed_out(sim, device)
