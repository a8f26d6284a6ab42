"""A host's seats, and how its scheduler runs the tasks that have reached it."""

from mec_env._compiling import kernel
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.simulation import (
    APART,
    DEADLINE,
    FCFS,
    INSTANT_S,
    QUEUED,
    RUNNING,
    SHARED,
    World,
)


@kernel
def take_seat(world: World, index: int) -> None:
    task = world.tasks[index]
    host = world.hosts[task.host]
    task.next_on_host, host.first, host.held = host.first, index, host.held + 1


@kernel
def leave_seat(world: World, index: int) -> None:
    host, after = world.hosts[world.tasks[index].host], world.tasks[index].next_on_host
    host.held -= 1
    if host.first == index:
        host.first = after
        return
    before = host.first
    while world.tasks[before].next_on_host != index:
        before = world.tasks[before].next_on_host
    world.tasks[before].next_on_host = after


@kernel
def work_cycles(world: World, host: Record) -> float:
    """What the tasks that have a seat still need."""
    total, index = 0.0, host.first
    while index != NOBODY:
        total += world.tasks[index].cycles_left
        index = world.tasks[index].next_on_host
    return total


@kernel
def is_ordered(host: Record) -> bool:
    return FCFS <= host.scheduler <= DEADLINE


@kernel
def is_there(task: Record) -> bool:
    return QUEUED <= task.stage <= RUNNING


@kernel
def reach_host(world: World, index: int) -> None:
    """An ordered server's chain keeps the tasks that are there in their order."""
    task = world.tasks[index]
    host, task.stage = world.hosts[task.host], RUNNING
    if not is_ordered(host):
        return
    leave_seat(world, index)
    before, other = NOBODY, host.first
    while other != NOBODY:
        if is_there(world.tasks[other]):
            if _goes_first(host, task, world.tasks[other], index < other):
                break
            before = other
        other = world.tasks[other].next_on_host
    if before == NOBODY:
        take_seat(world, index)
    else:
        task.next_on_host, host.held = world.tasks[before].next_on_host, host.held + 1
        world.tasks[before].next_on_host = index


@kernel
def _goes_first(host: Record, task: Record, other: Record, is_earlier_row: bool) -> bool:
    if task.priority != other.priority:
        return task.priority > other.priority
    lead_s = other.reach_s - task.reach_s
    if host.scheduler == DEADLINE:
        lead_s = (other.arrival_s + other.deadline_s) - (task.arrival_s + task.deadline_s)
    return lead_s > 0 if abs(lead_s) > INSTANT_S else is_earlier_row


@kernel
def schedule(world: World, host: Record) -> None:
    """Give each task that is there its speed. A shared server follows the static model."""
    claims, index = 0.0, host.first if host.scheduler == SHARED else NOBODY
    while index != NOBODY:
        task = world.tasks[index]
        claims += task.cpu_claim if is_there(task) else 0.0
        index = task.next_on_host
    cores_left, index = host.cores, host.first
    while index != NOBODY:
        task = world.tasks[index]
        if not is_there(task):
            task.hz = 0.0
        elif host.scheduler == SHARED:
            task.hz = host.hz * task.cpu_claim / claims
        elif host.scheduler == APART:
            task.hz = host.hz
        else:
            task.stage, task.hz = (
                (RUNNING, host.hz / host.cores) if cores_left > 0 else (QUEUED, 0.0)
            )
            cores_left -= 1
        index = task.next_on_host
