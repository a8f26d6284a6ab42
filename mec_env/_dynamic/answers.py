"""What a user's decision about its first waiting task does."""

from typing import NamedTuple

from mec_env._compiling import kernel
from mec_env._cost_model.computation import local_energy_j, local_latency_s
from mec_env._cost_model.network import LOCAL, Record, ends_of, put
from mec_env._dynamic.hosts import claim_on, take_seat
from mec_env._dynamic.records import INSTANT_S, SOONEST, UPLOADING, WAIT
from mec_env._dynamic.routes import OPEN, fastest_link, host_of, soonest_link, why_closed
from mec_env._dynamic.service import end_task, limit_power, settle
from mec_env._dynamic.simulation import Simulation, first_task


class LocalRun(NamedTuple):
    end_s: float
    energy_j: float
    fails: bool


@kernel
def local_run(sim: Simulation, task: Record, cycles: float, hz: float) -> LocalRun:
    """What would come of so much of a task on its user's own CPU. Nothing can delay that."""
    device = sim.devices[task.user]
    end_s = max(sim.clock.now_s, device.free_at_s) + local_latency_s(cycles, hz)
    energy_j = local_energy_j(cycles, hz, sim.network.kappa)
    is_late = end_s > task.arrival_s + task.deadline_s + INSTANT_S
    return LocalRun(end_s, energy_j, is_late or energy_j > device.charge_j * (1 + 1e-12))


@kernel
def answer(sim: Simulation, user: int, decision: Record) -> None:
    """Whoever finds that an earlier user has just closed its route waits."""
    link, task = decision.link, first_task(sim, user)
    if link == SOONEST:
        bits = decision.share * task.input_bits
        link = soonest_link(sim, user, decision.host, bits, fastest_link(sim, user))
    host = host_of(sim, decision) if link > LOCAL else 0
    if link == WAIT or (link > LOCAL and why_closed(sim, user, link, host) != OPEN):
        return
    device = sim.devices[user]
    row = device.oldest
    device.oldest = task.next_of_user
    device.waiting -= 1
    share = decision.share if link > LOCAL else 0.0
    if share < 1:
        fails = _run_locally(sim, task, (1 - share) * task.cycles, decision.local_hz)
        if fails or link == LOCAL:
            end_task(sim, task, sim.clock.now_s if fails else task.local_end_s, fails)
            return
    task.link, task.host = link, host
    _send(sim, row, decision)


@kernel
def _run_locally(sim: Simulation, task: Record, cycles: float, wanted_hz: float) -> bool:
    """Return whether it fails, in which case it uses nothing."""
    own_hz = sim.network.users[task.user].local_hz
    hz = min(wanted_hz, own_hz) if wanted_hz > 0 else own_hz
    run = local_run(sim, task, cycles, hz)
    if not run.fails:
        device = sim.devices[task.user]
        device.free_at_s = task.local_end_s = run.end_s
        device.charge_j = max(device.charge_j - run.energy_j, 0.0)
        task.local_hz = hz
        task.energy_j = run.energy_j
    return run.fails


@kernel
def _send(sim: Simulation, row: int, decision: Record) -> None:
    task = sim.tasks[row]
    device, host = sim.devices[task.user], sim.hosts[task.host]
    task.share, task.priority = decision.share, decision.priority
    task.bits_left = task.share * task.input_bits
    task.cycles_left = task.share * task.cycles
    time_weight = sim.network.users[task.user].time_weight
    task.cpu_claim = claim_on(host, time_weight, task.cycles_left, task.priority)
    take_seat(sim.tasks, host, row)
    task.stage = UPLOADING
    device.sending = row
    power_w = min(max(decision.power_w, decision.cap_w), device.max_power_w)
    if power_w > 0:
        limit_power(sim.network, task.user, power_w, decision.power_w > 0)
    put(sim.plan, task.user, task.link)
    settle(sim, ends_of(sim.plan, task.link)[1])
