"""A slot: what happens as it opens, and who is asked in it."""

import math

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, plan_at
from mec_env._dynamic.answers import answer
from mec_env._dynamic.channels import Medium, change_channels
from mec_env._dynamic.routes import admit_by_gain
from mec_env._dynamic.service import end_task, run_until, settle
from mec_env._dynamic.simulation import INSTANT_S, WAITING, World, world_at
from mec_env._model.sampling import Periods, network_at

IN_TURN, IN_ORDER, BY_GAIN = range(3)
"""Who decides in a step: one user; or all who are asked, served by index or admitted by gain."""


@entry
def play(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    medium: Medium,
    manner: int,
    steps: Array,
    decisions: Array,
) -> None:
    """Bring each world that steps, or that is new, to its next question."""
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        clock, row = world.clock[0], decisions[i]
        if clock.slot >= 0:
            if not steps[i] or clock.user == NOBODY:
                continue
            if manner == BY_GAIN:
                admit_by_gain(network, plan, world, row)
            for asker in range(len(row)):
                user = asked_by(world, manner, asker)
                if user != NOBODY:
                    answer(network, plan, world, user, row[asker])
            clock.user = clock.user if manner == IN_TURN else len(world.devices)
        _ask_next(medium, network, plan, world)


@kernel
def asked_by(world: World, manner: int, asker: int) -> int:
    """Whose decision an element of the row is, or NOBODY."""
    if manner == IN_TURN:
        return world.clock[0].user
    return asker if is_asked(world.devices[asker]) else NOBODY


@kernel
def _ask_next(medium: Medium, network: Network, plan: Plan, world: World) -> None:
    """Go on until a user is asked, or until every task has ended."""
    clock = world.clock[0]
    while clock.ended < clock.tasks:
        for user in range(clock.user + 1, len(world.devices)):
            if is_asked(world.devices[user]):
                clock.user = user
                return
        if clock.slot >= clock.last_slot:
            raise ValueError(
                "tasks are still open 10,000,000 slots after the last arrived: shorten deadline_s"
            )
        clock.user, clock.slot = NOBODY, clock.slot + 1
        run_until(network, plan, world, clock.slot * clock.slot_s)
        if clock.slot > 0 and not clock.frozen:
            change_channels(medium, network, world)
            for subchannel in range(len(plan.holder)):
                settle(network, plan, world, subchannel)
        _open_slot(network, world)
    clock.user = NOBODY


@kernel
def is_asked(device: Record) -> bool:
    return device.waiting > 0 and device.sending == NOBODY


@kernel
def _open_slot(network: Network, world: World) -> None:
    """Tasks arrive, batteries harvest, and tasks that waited until their deadline fail."""
    clock = world.clock[0]
    due_s = clock.now_s + INSTANT_S
    while clock.arrived < clock.tasks and world.tasks[clock.arrived].arrival_s <= due_s:
        _arrive(world, clock.arrived)
        clock.arrived += 1
    for user in range(len(world.devices)):
        device = world.devices[user]
        device.charge_j = min(device.charge_j + device.harvest_w * clock.slot_s, device.battery_j)
        if device.waiting and device.due_s <= due_s:
            _expire(network, world, device, due_s)


@kernel
def _expire(network: Network, world: World, device: Record, due_s: float) -> None:
    """Chain anew the user's waiting tasks that still have time."""
    index, count, device.waiting = device.oldest, device.waiting, 0
    for _ in range(count):
        task = world.tasks[index]
        if task.arrival_s + task.deadline_s <= due_s:
            end_task(network, world, task, task.arrival_s + task.deadline_s, True)
        else:
            _queue_up(world, device, index)
        index = task.next_of_user


@kernel
def _arrive(world: World, index: int) -> None:
    task = world.tasks[index]
    task.link, task.host, task.stage, task.failed = LOCAL, NOBODY, WAITING, False
    task.energy_j = task.share = task.local_end_s = task.local_hz = task.hz = 0.0
    task.latency_s = task.overhead = math.nan
    world.devices[task.user].last_slot = world.clock[0].slot
    _queue_up(world, world.devices[task.user], index)


@kernel
def _queue_up(world: World, device: Record, index: int) -> None:
    if device.waiting:
        world.tasks[device.newest].next_of_user = index
    else:
        device.oldest, device.due_s = index, math.inf
    device.newest, device.waiting = index, device.waiting + 1
    device.due_s = min(device.due_s, world.tasks[index].arrival_s + world.tasks[index].deadline_s)
