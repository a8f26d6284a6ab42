"""Time running on between two slots: uploads and executions progress, end, or fail."""

import math

from mec_env._compiling import kernel
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.moves import sense
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, put
from mec_env._cost_model.power import allocate_power, full_power_sinr, sinr_per_w
from mec_env._dynamic.hosts import is_there, leave_seat, reach_host, schedule
from mec_env._dynamic.routes import travel_s
from mec_env._dynamic.simulation import INSTANT_S, QUEUED, SETTLED, TRAVELLING, UPLOADING, World


@kernel
def settle(network: Network, plan: Plan, world: World, subchannel: int) -> None:
    """Give a subchannel's senders the static model's powers and rates."""
    count = allocate_power(network, plan, subchannel)
    for index in range(count):
        sender = plan.senders[index]
        device = world.devices[sender.user]
        sinr = sender.power_w * sinr_per_w(network, sender, subchannel)
        device.power_w, device.rate_bps = sender.power_w, rate_bps(network, sinr)
    sense(network, plan, subchannel, count, world.heard_w)


@kernel
def limit_power(network: Network, index: int, power_w: float, is_exact: bool) -> None:
    """The power rule works under this; or, told that the most is always best, takes it."""
    user = network.users[index]
    user.max_power_w = power_w
    user.full_power_sinr = math.inf if is_exact else full_power_sinr(network, user)


@kernel
def end_task(network: Network, world: World, task: Record, at_s: float, failed: bool) -> None:
    clock, device = world.clock[0], world.devices[task.user]
    weight = network.users[task.user].time_weight
    task.latency_s, task.failed, task.stage = max(at_s - task.arrival_s, 0.0), failed, SETTLED
    task.overhead = clock.failure_cost if failed else weight * task.latency_s
    task.overhead += (1 - weight) * task.energy_j
    device.paid += task.overhead
    device.failures += failed
    clock.ended += 1


@kernel
def run_until(network: Network, plan: Plan, world: World, end_s: float) -> None:
    """From event to event. Between two of them every rate is constant."""
    while True:
        at_s, index, fails = _next_event(network, world)
        _pass_time(network, world, min(at_s, end_s))
        if at_s > end_s + INSTANT_S:
            return
        task = world.tasks[index]
        if task.stage == UPLOADING:
            _end_upload(network, plan, world, task)
            task.reach_s = at_s + travel_s(
                plan, world, task.link, task.host, task.share * task.input_bits
            )
        if fails or is_there(task):
            end_task(network, world, task, at_s if fails else max(at_s, task.local_end_s), fails)
            leave_seat(world, index)
        elif task.stage == UPLOADING and task.reach_s > at_s:
            task.stage, task.bits_left = TRAVELLING, 0.0
        else:
            task.bits_left = 0.0
            reach_host(world, index)
        schedule(world, world.hosts[task.host])


@kernel
def _end_upload(network: Network, plan: Plan, world: World, task: Record) -> None:
    device = world.devices[task.user]
    device.sending = NOBODY
    put(plan, task.user, LOCAL)
    limit_power(network, task.user, device.max_power_w, False)
    settle(network, plan, world, ends_of(plan, task.link)[1])


@kernel
def _next_event(network: Network, world: World) -> tuple[float, int, bool]:
    """When the first task will finish its stage, or fail; which; and whether it fails."""
    clock, first = world.clock[0], (math.inf, NOBODY, False)
    for host in range(len(world.hosts)):
        index = world.hosts[host].first
        while index != NOBODY:
            task = world.tasks[index]
            device, fails_s = world.devices[task.user], task.arrival_s + task.deadline_s
            if task.stage == UPLOADING:
                done_s = clock.now_s + (task.bits_left / device.rate_bps if task.bits_left else 0.0)
                lasts_s = device.charge_j * network.amplifier_efficiency / device.power_w
                fails_s = min(fails_s, clock.now_s + lasts_s)
            elif task.stage == TRAVELLING:
                done_s = task.reach_s
            elif task.stage == QUEUED:  # It may have been interrupted in the instant of its end.
                is_done = task.cycles_left <= world.hosts[host].hz * INSTANT_S * 1e-3
                done_s = clock.now_s if is_done else math.inf
            else:
                done_s = clock.now_s + task.cycles_left / task.hz
            fails = done_s > fails_s + INSTANT_S
            at_s = fails_s if fails else done_s
            if at_s < first[0]:
                first = (at_s, index, fails)
            index = task.next_on_host
    return first


@kernel
def _pass_time(network: Network, world: World, until_s: float) -> None:
    clock = world.clock[0]
    seconds = until_s - clock.now_s
    if seconds <= 0:
        return
    clock.now_s = until_s
    for host in range(len(world.hosts)):
        index = world.hosts[host].first
        while index != NOBODY:
            task = world.tasks[index]
            device = world.devices[task.user]
            if task.stage == UPLOADING:
                used_j = min(
                    device.power_w / network.amplifier_efficiency * seconds, device.charge_j
                )
                task.bits_left = max(task.bits_left - device.rate_bps * seconds, 0.0)
                task.energy_j += used_j
                device.charge_j -= used_j
            else:
                task.cycles_left = max(task.cycles_left - task.hz * seconds, 0.0)
            index = task.next_on_host
