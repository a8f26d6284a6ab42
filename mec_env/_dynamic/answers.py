"""What a user's decision about its first waiting task does."""

from typing import NamedTuple

from mec_env._compiling import kernel
from mec_env._cost_model.computation import local_energy_j, local_latency_s
from mec_env._cost_model.network import LOCAL, NOBODY, Record
from mec_env._dynamic.hosts import claim_on, take_seat
from mec_env._dynamic.records import INSTANT_S, SOONEST, TO_SEND, WAIT
from mec_env._dynamic.routes import OPEN, fastest_link, host_of, soonest_link, why_closed
from mec_env._dynamic.service import end_task, spend, start_upload
from mec_env._dynamic.simulation import (
    Simulation,
    bits_to,
    cycles_at,
    first_task,
    local_wait_s,
    seconds_left,
    terms_at,
)


class LocalRun(NamedTuple):
    """What would come of work on a user's own CPU. Nothing can delay it, so this is certain."""

    free_at_s: float
    end_s: float
    energy_j: float
    fails: bool
    is_refused: bool
    """Whether it fails at once, and so uses nothing."""


@kernel
def can_pay(device: Record, energy_j: float) -> bool:
    return energy_j <= device.charge_j * (1 + 1e-12)


@kernel
def rest_run(sim: Simulation, task: Record, cycles: float, hz: float) -> LocalRun:
    """Of the rest of a split task."""
    device = sim.devices[task.user]
    end_s = max(sim.clock.now_s, device.free_at_s) + local_latency_s(cycles, hz)
    energy_j = local_energy_j(cycles, hz, sim.network.kappa)
    fails = end_s > task.arrival_s + task.deadline_s + INSTANT_S or not can_pay(device, energy_j)
    return LocalRun(end_s, end_s, energy_j, fails, fails)


@kernel
def local_run(sim: Simulation, task: Record, hz: float) -> LocalRun:
    """Of all of a waiting task, under its terms."""
    device, terms = sim.devices[task.user], terms_at(sim, task.user, NOBODY)
    cycles, due_s = cycles_at(sim, task, NOBODY), task.arrival_s + task.deadline_s
    start_s = max(sim.clock.now_s + terms.before_s, device.free_at_s)
    free_at_s = start_s + local_latency_s(cycles, hz)
    end_s = free_at_s + terms.after_s
    is_late = end_s > due_s + INSTANT_S
    if is_late and not sim.rules.refuse_late:  # It runs until its deadline.
        cycles = min(max(due_s - start_s, 0.0) * hz, cycles)
        free_at_s = min(free_at_s, due_s) if start_s < due_s else device.free_at_s
        end_s = due_s
    energy_j = local_energy_j(cycles, hz, sim.network.kappa) + terms.energy_j
    is_refused = (is_late and sim.rules.refuse_late) or not can_pay(device, energy_j)
    return LocalRun(free_at_s, end_s, energy_j, is_late or is_refused, is_refused)


@kernel
def local_budget(sim: Simulation, task: Record) -> tuple[float, float]:
    """The seconds and the joules that all of a waiting task may take on its user's own CPU."""
    device, terms = sim.devices[task.user], terms_at(sim, task.user, NOBODY)
    idle_s = max(local_wait_s(sim.clock, device), terms.before_s) + terms.after_s
    return seconds_left(sim.clock, task) - idle_s, max(device.charge_j - terms.energy_j, 0.0)


@kernel
def answer(sim: Simulation, user: int, decision: Record) -> None:
    """Whoever finds its place closed, as an earlier user may just have made it, waits."""
    device, task = sim.devices[user], first_task(sim, user)
    link, host = decision.link, host_of(sim, decision)
    if link == SOONEST:
        host = decision.host
        bits = decision.share * bits_to(sim, task, host)
        link = soonest_link(sim, user, host, bits, fastest_link(sim, user))
    if link == WAIT or why_closed(sim, user, link, host) != OPEN:
        device.has_waited = device.can_queue
        return
    row, terms = device.oldest, terms_at(sim, user, host)
    device.oldest = task.next_of_user
    device.waiting -= 1
    own_hz = sim.network.users[user].local_hz
    hz = min(decision.local_hz, own_hz) if decision.local_hz > 0 else own_hz
    if link == LOCAL:
        run, fee_j = local_run(sim, task, hz), 0.0
    else:
        run, fee_j = rest_run(sim, task, (1 - decision.share) * task.cycles, hz), terms.energy_j
    runs_locally = link == LOCAL or decision.share < 1
    if (runs_locally and run.is_refused) or not can_pay(device, run.energy_j + fee_j):
        end_task(sim, task, sim.clock.now_s, True)
        return
    spend(sim, task, run.energy_j + fee_j)
    task.cost = terms.cost
    if task.part_of != NOBODY:  # Its whole has its costs, and is offloaded if any part is.
        whole = sim.tasks[task.part_of]
        whole.cost += terms.cost
        whole.link = max(whole.link, link)
    if runs_locally:
        device.free_at_s = task.local_end_s = run.free_at_s
        task.local_hz = hz
    if link == LOCAL:
        end_task(sim, task, run.end_s, run.fails)
    else:
        task.link, task.host = link, host
        _send(sim, row, decision, terms)


@kernel
def _send(sim: Simulation, row: int, decision: Record, terms: Record) -> None:
    task = sim.tasks[row]
    host = sim.hosts[task.host]
    task.share, task.priority = decision.share, decision.priority
    task.power_w, task.cap_w = decision.power_w, decision.cap_w
    task.before_s, task.after_s = terms.before_s, terms.after_s
    task.extra_bits = max(terms.input_bits, -task.share * task.input_bits)
    task.bits_left = task.share * task.input_bits + task.extra_bits
    task.cycles_left = max(task.share * task.cycles + terms.cycles, 0.0)
    time_weight = sim.network.users[task.user].time_weight
    task.cpu_claim = claim_on(host, time_weight, task.cycles_left, task.priority)
    take_seat(sim.tasks, host, row)
    if not sim.rules.send_queue:
        start_upload(sim, row)
        return
    task.stage = TO_SEND
    task.next_of_user = NOBODY
    sim.clock.untidy = True
    last = sim.devices[task.user].first_to_send
    if last == NOBODY:
        sim.devices[task.user].first_to_send = row
        return
    while sim.tasks[last].next_of_user != NOBODY:
        last = sim.tasks[last].next_of_user
    sim.tasks[last].next_of_user = row
