"""How a host would run a task, if no other came. Views and rewards ask; no rule depends on it."""

from mec_env._compiling import kernel, record
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.hosts import claim_on, is_cloud, is_ordered, orders_by_deadline, work_cycles
from mec_env._dynamic.records import RUNNING
from mec_env._dynamic.simulation import Simulation, seconds_left

STAY = record(
    "priority",  # What the task is taken to have.
    "cycles",  # What it would run there.
    "reach_in_s",  # How soon it would be there. The other fields follow from these three.
    "execution_s",  # From then until it would end.
    "work_s",  # The host's work now.
    "remaining_s",  # What would be left of that when the task is there.
    "harm",  # The weighted seconds that it would add to the host's other tasks.
    "failures",  # How many of those would then be late.
)


@kernel
def forecast_stay(sim: Simulation, task: Record, host: Record, stay: Record) -> None:
    """For a task that is not yet decided."""
    stay.work_s = stay.remaining_s = stay.harm = stay.failures = 0.0
    if is_cloud(host):
        stay.execution_s = stay.cycles / host.hz
    elif is_ordered(host):
        _queue(sim, task, host, stay)
    else:
        _share(sim, task, host, stay)


@kernel
def _share(sim: Simulation, task: Record, host: Record, stay: Record) -> None:
    """Any two tasks progress as their claims, until one of them ends."""
    users, seconds_a_cycle = sim.network.users, 1 / host.hz
    claim = claim_on(host, users[task.user].time_weight, stay.cycles, stay.priority)
    cycles, row = stay.cycles, host.first
    while row != NOBODY:
        other = sim.tasks[row]
        stay.work_s += other.cycles_left * seconds_a_cycle
        slack_s = seconds_left(sim.clock, other) - other.cycles_left * host.held * seconds_a_cycle
        left = max(other.cycles_left - other.hz * stay.reach_in_s, 0.0)
        stay.remaining_s += left * seconds_a_cycle
        ratio = other.cpu_claim / claim
        meanwhile = min(left, stay.cycles * ratio)
        cycles += meanwhile
        delay_s = meanwhile / ratio * seconds_a_cycle
        stay.harm += users[other.user].time_weight * delay_s
        stay.failures += 0 <= slack_s < delay_s
        row = other.next_on_host
    stay.execution_s = cycles * seconds_a_cycle


@kernel
def _queue(sim: Simulation, task: Record, host: Record, stay: Record) -> None:
    """The task waits for those ahead if they fill the cores, and delays those behind."""
    stay.work_s = work_cycles(sim, host) / host.hz
    stay.remaining_s = max(stay.work_s - stay.reach_in_s, 0.0)
    own_s = stay.cycles / host.hz
    ahead, ahead_s = 0, 0.0
    row = host.first
    while row != NOBODY:
        other = sim.tasks[row]
        left_s = seconds_left(sim.clock, other)
        is_later = orders_by_deadline(host) and left_s > seconds_left(sim.clock, task)
        if other.priority > stay.priority or (other.priority == stay.priority and not is_later):
            ahead += 1
            ahead_s += other.cycles_left / host.hz
        elif host.held >= host.cores and other.cycles_left > other.hz * stay.reach_in_s:
            stay.harm += sim.network.users[other.user].time_weight * own_s
            stay.failures += 0 <= left_s - stay.work_s < own_s
        row = other.next_on_host
    wait_s = ahead_s * max(ahead + 1 - host.cores, 0) / max(ahead, 1)
    stay.execution_s = max(wait_s - stay.reach_in_s, 0.0) + own_s * host.cores


@kernel
def longest_run_s(task: Record, host: Record) -> float:
    """For a task that has a seat: as if all who have one stayed to its end."""
    return task.cycles_left * (1 if is_cloud(host) else host.held) / host.hz


@kernel
def queued_cycles(sim: Simulation, host: Record) -> float:
    """The work that a task which came now would wait for."""
    return work_cycles(sim, host) if is_ordered(host) else 0.0


@kernel
def likely_run_s(task: Record, host: Record, cycles_ahead: float) -> float:
    """For a task that has a seat, behind so many cycles if there is a queue."""
    if is_ordered(host):
        return (task.cycles_left * host.cores + cycles_ahead * (task.stage != RUNNING)) / host.hz
    sharers = (2 * host.held + 1) / 3  # The mean, as the others end one by one.
    return task.cycles_left * (1.0 if is_cloud(host) else sharers) / host.hz
