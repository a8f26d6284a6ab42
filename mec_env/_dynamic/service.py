"""Time running on between two slots: uploads and executions progress, end, or fail."""

import math

from mec_env._compiling import kernel
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.moves import sense
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, put
from mec_env._cost_model.power import allocate_power, sinr_per_w
from mec_env._dynamic.world import INSTANT_S, World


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
def is_uploading(world: World, index: int) -> bool:
    return world.devices[world.tasks[index].user].sending == index


@kernel
def cpu_hz(network: Network, world: World, server: int, task: Record) -> float:
    """A running task's share of its server, by the static rule."""
    return network.servers[server].server_hz * task.cpu_claim / world.hosts[server].claims


@kernel
def end_task(network: Network, world: World, task: Record, at_s: float, failed: bool) -> None:
    clock, device = world.clock[0], world.devices[task.user]
    weight = network.users[task.user].time_weight
    task.latency_s, task.failed = max(at_s - task.arrival_s, 0.0), failed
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
        server, subchannel = ends_of(plan, task.link)
        uploading = is_uploading(world, index)
        if uploading:
            world.devices[task.user].sending = NOBODY
            put(plan, task.user, LOCAL)
            settle(network, plan, world, subchannel)
        if fails or not uploading:
            end_task(network, world, task, at_s, fails)
            _release(world, server, index)
        _share_anew(world, server)


@kernel
def _next_event(network: Network, world: World) -> tuple[float, int, bool]:
    """When the first task will finish its upload or its execution, or fail; which; and if so."""
    clock, first = world.clock[0], (math.inf, NOBODY, False)
    for server in range(len(world.hosts)):
        index = world.hosts[server].first
        while index != NOBODY:
            task = world.tasks[index]
            device, fails_s = world.devices[task.user], task.arrival_s + clock.deadline_s
            if device.sending == index:
                done_s = clock.now_s + (task.bits_left / device.rate_bps if task.bits_left else 0.0)
                lasts_s = device.charge_j * network.amplifier_efficiency / device.power_w
                fails_s = min(fails_s, clock.now_s + lasts_s)
            else:
                done_s = clock.now_s + task.cycles_left / cpu_hz(network, world, server, task)
            fails = done_s > fails_s + INSTANT_S
            at_s = fails_s if fails else done_s
            if at_s < first[0]:
                first = (at_s, index, fails)
            index = task.next_on_server
    return first


@kernel
def _pass_time(network: Network, world: World, until_s: float) -> None:
    clock = world.clock[0]
    seconds = until_s - clock.now_s
    if seconds <= 0:
        return
    clock.now_s = until_s
    for server in range(len(world.hosts)):
        index = world.hosts[server].first
        while index != NOBODY:
            task = world.tasks[index]
            device = world.devices[task.user]
            if device.sending == index:
                used_j = min(
                    device.power_w / network.amplifier_efficiency * seconds, device.charge_j
                )
                task.bits_left = max(task.bits_left - device.rate_bps * seconds, 0.0)
                task.energy_j += used_j
                device.charge_j -= used_j
            else:
                cycles = cpu_hz(network, world, server, task) * seconds
                task.cycles_left = max(task.cycles_left - cycles, 0.0)
            index = task.next_on_server


@kernel
def _release(world: World, server: int, index: int) -> None:
    host, after = world.hosts[server], world.tasks[index].next_on_server
    host.held -= 1
    if host.first == index:
        host.first = after
        return
    before = host.first
    while world.tasks[before].next_on_server != index:
        before = world.tasks[before].next_on_server
    world.tasks[before].next_on_server = after


@kernel
def _share_anew(world: World, server: int) -> None:
    host = world.hosts[server]
    host.claims, index = 0.0, host.first
    while index != NOBODY:
        if not is_uploading(world, index):
            host.claims += world.tasks[index].cpu_claim
        index = world.tasks[index].next_on_server
