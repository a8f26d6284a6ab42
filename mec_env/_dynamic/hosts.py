"""A host's seats, and how its scheduler runs the tasks that have reached it."""

from mec_env._compiling import Array, kernel
from mec_env._cost_model.computation import cpu_claim
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.records import INSTANT_S, QUEUED, RUNNING
from mec_env._dynamic.simulation import Simulation
from mec_env._settings.dynamics import CLOUD_SCHEDULER, SCHEDULERS

# A kernel cannot look into a dict.
_FCFS = SCHEDULERS["fcfs"]
_DEADLINE = SCHEDULERS["deadline"]
_EQUAL = SCHEDULERS["equal"]
_CLOUD = CLOUD_SCHEDULER


@kernel
def is_cloud(host: Record) -> bool:
    """There each task has a CPU of its own."""
    return host.scheduler == _CLOUD


@kernel
def is_ordered(host: Record) -> bool:
    """Whether its first few tasks run, and the others queue. If not, all run at once."""
    return host.scheduler == _FCFS or host.scheduler == _DEADLINE


@kernel
def orders_by_deadline(host: Record) -> bool:
    return host.scheduler == _DEADLINE


@kernel
def claim_on(host: Record, time_weight: float, cycles: float, priority: float) -> float:
    """Tasks that share a server get its speed in proportion to this."""
    return priority * (
        1.0 if host.scheduler == _EQUAL else cpu_claim(time_weight, max(cycles, 1e-99))
    )


@kernel
def take_seat(tasks: Array, host: Record, row: int) -> None:
    tasks[row].next_on_host = host.first
    host.first = row
    host.held += 1


@kernel
def leave_seat(tasks: Array, host: Record, row: int) -> None:
    host.held -= 1
    if host.first == row:
        host.first = tasks[row].next_on_host
        return
    before = host.first
    while tasks[before].next_on_host != row:
        before = tasks[before].next_on_host
    tasks[before].next_on_host = tasks[row].next_on_host


@kernel
def work_cycles(sim: Simulation, host: Record) -> float:
    """What the tasks that have a seat still need."""
    total, row = 0.0, host.first
    while row != NOBODY:
        total += sim.tasks[row].cycles_left
        row = sim.tasks[row].next_on_host
    return total


@kernel
def is_there(task: Record) -> bool:
    return QUEUED <= task.stage <= RUNNING


@kernel
def reach_host(tasks: Array, host: Record, row: int) -> None:
    """An ordered server's chain keeps the tasks that are there in their order."""
    task = tasks[row]
    task.stage = RUNNING
    if not is_ordered(host):
        return
    leave_seat(tasks, host, row)
    before, other = NOBODY, host.first
    while other != NOBODY:
        if is_there(tasks[other]):
            if _goes_first(host, task, tasks[other], row < other):
                break
            before = other
        other = tasks[other].next_on_host
    if before == NOBODY:
        take_seat(tasks, host, row)
    else:
        task.next_on_host = tasks[before].next_on_host
        tasks[before].next_on_host = row
        host.held += 1


@kernel
def _goes_first(host: Record, task: Record, other: Record, is_earlier_row: bool) -> bool:
    if task.priority != other.priority:
        return task.priority > other.priority
    lead_s = other.reach_s - task.reach_s
    if orders_by_deadline(host):
        lead_s = (other.arrival_s + other.deadline_s) - (task.arrival_s + task.deadline_s)
    return lead_s > 0 if abs(lead_s) > INSTANT_S else is_earlier_row


@kernel
def schedule(tasks: Array, host: Record) -> None:
    """Give each task that is there its speed."""
    claims, row = 0.0, NOBODY if is_ordered(host) else host.first
    while row != NOBODY:
        claims += tasks[row].cpu_claim if is_there(tasks[row]) else 0.0
        row = tasks[row].next_on_host
    cores_left, row = host.cores, host.first
    while row != NOBODY:
        task = tasks[row]
        if not is_there(task):
            task.hz = 0.0
        elif is_ordered(host):
            task.stage = RUNNING if cores_left > 0 else QUEUED
            task.hz = host.hz / host.cores if cores_left > 0 else 0.0
            cores_left -= 1
        else:
            task.hz = host.hz if is_cloud(host) else host.hz * task.cpu_claim / claims
        row = task.next_on_host
