"""Time running on between two slots: uploads and executions progress, end, or fail."""

import math

from mec_env._compiling import kernel
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.moves import sense
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Record, ends_of, put
from mec_env._cost_model.power import allocate_power, full_power_sinr, sinr_per_w
from mec_env._dynamic.hosts import is_there, leave_seat, reach_host, schedule
from mec_env._dynamic.records import INSTANT_S, QUEUED, SETTLED, TO_SEND, TRAVELLING, UPLOADING
from mec_env._dynamic.routes import travel_left_s
from mec_env._dynamic.simulation import Simulation


@kernel
def settle(sim: Simulation, subchannel: int) -> None:
    """Give a subchannel's senders the static model's powers and rates."""
    count = allocate_power(sim.network, sim.plan, subchannel)
    for index in range(count):
        sender = sim.plan.senders[index]
        sinr = sender.power_w * sinr_per_w(sim.network, sender, subchannel)
        sim.devices[sender.user].power_w = sender.power_w
        sim.devices[sender.user].rate_bps = rate_bps(sim.network, sinr)
    sense(sim.network, sim.plan, subchannel, count, sim.heard_w)


@kernel
def limit_power(network: Network, index: int, power_w: float, is_exact: bool) -> None:
    """The power rule works under this; or, told that the most is always best, takes it."""
    user = network.users[index]
    user.max_power_w = power_w
    user.full_power_sinr = math.inf if is_exact else full_power_sinr(network, user)


@kernel
def start_upload(sim: Simulation, row: int) -> None:
    task = sim.tasks[row]
    task.stage = UPLOADING
    sim.devices[task.user].sending = row
    power_w = min(max(task.power_w, task.cap_w), sim.devices[task.user].max_power_w)
    if power_w > 0 and not sim.clock.given_rates:
        limit_power(sim.network, task.user, power_w, task.power_w > 0)
    put(sim.plan, task.user, task.link)
    settle(sim, ends_of(sim.plan, task.link)[1])


@kernel
def end_upload(sim: Simulation, task: Record) -> None:
    device = sim.devices[task.user]
    device.sending = NOBODY
    put(sim.plan, task.user, LOCAL)
    limit_power(sim.network, task.user, device.max_power_w, sim.clock.given_rates != 0)
    settle(sim, ends_of(sim.plan, task.link)[1])
    sim.clock.untidy |= sim.rules.send_queue


@kernel
def spend(sim: Simulation, task: Record, energy_j: float) -> None:
    """A part's whole has its energy too."""
    device = sim.devices[task.user]
    device.charge_j = max(device.charge_j - energy_j, 0.0)
    task.energy_j += energy_j
    if sim.clock.parts and task.part_of != NOBODY:
        sim.tasks[task.part_of].energy_j += energy_j


@kernel
def end_task(sim: Simulation, task: Record, at_s: float, failed: bool) -> None:
    weight = sim.network.users[task.user].time_weight
    task.stage = SETTLED
    task.failed = failed
    task.latency_s = max(at_s - task.arrival_s, 0.0)
    sim.clock.ended += 1
    if task.part_of != NOBODY:  # Only its whole is scored.
        task.overhead = 0.0
        sim.clock.untidy = sim.tasks[task.part_of].is_changed = True
        return
    task.overhead = sim.rules.failure_cost if failed else weight * task.latency_s
    task.overhead += (1 - weight) * task.energy_j + task.cost
    sim.devices[task.user].paid += task.overhead
    sim.devices[task.user].failures += failed


@kernel
def run_to_event(sim: Simulation, end_s: float) -> bool:
    """Carry out the next event, unless `end_s` comes first. Until it, every rate is constant."""
    at_s, row, fails = _next_event(sim)
    _pass_time(sim, min(at_s, end_s))
    if at_s > end_s + INSTANT_S:
        return False
    task = sim.tasks[row]
    host = sim.hosts[task.host]
    if task.stage == UPLOADING:
        end_upload(sim, task)
        task.reach_s = at_s + travel_left_s(sim, task)
    if fails or is_there(task):
        back_s = at_s if fails else max(at_s + task.after_s, task.local_end_s)
        due_s = task.arrival_s + task.deadline_s
        is_late = back_s > due_s + INSTANT_S
        end_task(sim, task, due_s if is_late else back_s, fails or is_late)
        leave_seat(sim.tasks, host, row)
        sim.clock.untidy |= sim.rules.send_queue
    elif task.stage == UPLOADING and task.reach_s > at_s:
        task.stage = TRAVELLING
    else:
        reach_host(sim.tasks, host, row)
    task.bits_left = 0.0
    schedule(sim.tasks, host)
    return True


@kernel
def _next_event(sim: Simulation) -> tuple[float, int, bool]:
    """When the first task will finish its stage, or fail; which; and whether it fails."""
    now_s, first = sim.clock.now_s, (math.inf, NOBODY, False)
    for host in sim.hosts:
        row = host.first
        while row != NOBODY:
            task = sim.tasks[row]
            fails_s = task.arrival_s + task.deadline_s
            if task.stage == UPLOADING:
                device = sim.devices[task.user]
                done_s = now_s + (task.bits_left / device.rate_bps if task.bits_left else 0.0)
                lasts_s = device.charge_j * sim.network.amplifier_efficiency / device.power_w
                fails_s = min(fails_s, now_s + lasts_s)
            elif task.stage == TRAVELLING:
                done_s = task.reach_s
            elif task.stage == QUEUED:  # It may have been interrupted in the instant of its end.
                done_s = now_s if task.cycles_left <= host.hz * INSTANT_S * 1e-3 else math.inf
            elif task.stage == TO_SEND:
                done_s = math.inf
            else:
                done_s = now_s + (task.cycles_left / task.hz if task.cycles_left else 0.0)
            fails = done_s > fails_s + INSTANT_S
            at_s = fails_s if fails else done_s
            if at_s < first[0]:
                first = (at_s, row, fails)
            row = task.next_on_host
    return first


@kernel
def _pass_time(sim: Simulation, until_s: float) -> None:
    seconds = until_s - sim.clock.now_s
    if seconds <= 0:
        return
    sim.clock.now_s = until_s
    for host in sim.hosts:
        row = host.first
        while row != NOBODY:
            task = sim.tasks[row]
            if task.stage == UPLOADING:
                device = sim.devices[task.user]
                drawn_w = device.power_w / sim.network.amplifier_efficiency
                task.bits_left = max(task.bits_left - device.rate_bps * seconds, 0.0)
                spend(sim, task, min(drawn_w * seconds, device.charge_j))
            else:
                task.cycles_left = max(task.cycles_left - task.hz * seconds, 0.0)
            row = task.next_on_host
