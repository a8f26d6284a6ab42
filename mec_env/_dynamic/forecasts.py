"""What a task would meet at a host, and do to the tasks that have a seat there."""

from mec_env._compiling import kernel
from mec_env._cost_model.computation import cpu_claim
from mec_env._cost_model.network import NOBODY, Network, Record
from mec_env._dynamic.hosts import work_cycles
from mec_env._dynamic.simulation import APART, DEADLINE, SHARED, World, seconds_left


@kernel
def estimate_host(
    network: Network,
    world: World,
    task: Record,
    host: Record,
    after_s: float,
    priority: float,
    it: Record,
) -> None:
    """Fill in an ESTIMATE's execution, for a task that would be there so many seconds from now."""
    it.work_s = it.remaining_s = it.execution_harm = it.failures = 0.0
    if host.scheduler == APART:
        it.execution_s = task.cycles / host.hz
    elif host.scheduler == SHARED:
        _share(network, world, task, host, after_s, priority, it)
    else:
        _queue(network, world, task, host, after_s, priority, it)


@kernel
def _share(
    network: Network,
    world: World,
    task: Record,
    host: Record,
    after_s: float,
    priority: float,
    it: Record,
) -> None:
    """Any two tasks progress as their claims, until one of them ends."""
    seconds_a_cycle = 1 / host.hz
    claim = priority * cpu_claim(network.users[task.user].time_weight, task.cycles)
    cycles, index = task.cycles, host.first
    while index != NOBODY:
        other = world.tasks[index]
        left, ratio = other.cycles_left, other.cpu_claim / claim
        it.work_s += left * seconds_a_cycle
        slack_s = seconds_left(world, other) - left * host.held * seconds_a_cycle
        left = max(left - other.hz * after_s, 0.0)
        it.remaining_s += left * seconds_a_cycle
        meanwhile = min(left, task.cycles * ratio)
        cycles += meanwhile
        delay_s = meanwhile / ratio * seconds_a_cycle
        it.execution_harm += network.users[other.user].time_weight * delay_s
        it.failures += 0 <= slack_s < delay_s
        index = other.next_on_host
    it.execution_s = cycles * seconds_a_cycle


@kernel
def _queue(
    network: Network,
    world: World,
    task: Record,
    host: Record,
    after_s: float,
    priority: float,
    it: Record,
) -> None:
    """The task waits for those ahead if they fill the cores, and delays those behind."""
    it.work_s = work_cycles(world, host) / host.hz
    it.remaining_s = max(it.work_s - after_s, 0.0)
    own_s, left_s = task.cycles / host.hz, seconds_left(world, task)
    ahead, ahead_s, index = 0, 0.0, host.first
    while index != NOBODY:
        other = world.tasks[index]
        is_later = host.scheduler == DEADLINE and seconds_left(world, other) > left_s
        if other.priority > priority or (other.priority == priority and not is_later):
            ahead, ahead_s = ahead + 1, ahead_s + other.cycles_left / host.hz
        elif host.held >= host.cores and other.cycles_left > other.hz * after_s:
            it.execution_harm += network.users[other.user].time_weight * own_s
            it.failures += 0 <= seconds_left(world, other) - it.work_s < own_s
        index = other.next_on_host
    wait_s = ahead_s * max(ahead + 1 - host.cores, 0) / max(ahead, 1)
    it.execution_s = max(wait_s - after_s, 0.0) + own_s * host.cores
