"""How `priced` sets the controls, once it has chosen where a task runs.

A priority follows from a formula, and so does the speed of local work. For a route it tries a few
powers, and then a few shares, and keeps the one of least priced cost.
"""

import math
from typing import NamedTuple

from baselines._policies.dynamic.priced_costs import (
    battery_cost,
    local_cost,
    own_cpu_price,
    risk_cost,
)
from mec_env._internal.environments import (
    WAIT,
    Estimate,
    Estimates,
    Simulation,
    bits_to,
    cycles_at,
    decide,
    estimate_of,
    fee,
    first_task,
    local_budget,
    local_link,
    local_wait_s,
    rest_run,
    seconds_left,
    terms_at,
    upload_s_at,
)
from mec_env._internal.kernels import NOBODY, Record, kernel

_SHARES = (1.0, 0.96, 0.92, 0.88, 0.84, 0.8, 0.75, 0.7, 0.62, 0.54, 0.45, 0.3)
_POWERS = 10
_POWER_STEP = 0.63
_HAZARD = 0.01
"""A second of upload is taken to risk this times the share that it is of the time left. So even
a user who weighs energy alone sends at a pace."""
_SAFE = 1 - 1e-9
_CLOSED = 1e6
"""The cost of local work where that is closed. A network that reads it needs a finite one."""


class Sending(NamedTuple):
    """The whole task on a route."""

    upload_s: float
    execution_s: float
    energy_j: float
    other_cost: float
    """Its priced cost, without those of its own time, battery and failure."""


@kernel
def priority_of(sim: Simulation, task: Record, price: Record) -> float:
    worth = max(sim.network.users[task.user].time_weight, 1e-3) * 1e9 / task.cycles
    urgency = 1 / max(seconds_left(sim.clock, task), 1e-3)
    power = (1 + price.small_first) * math.log(worth) + (1 + price.urgent_first) * math.log(urgency)
    return math.exp(min(max(power, -50.0), 50.0))


@kernel
def control_local(
    sim: Simulation, estimated: Estimates, price: Record, decision: Record
) -> tuple[float, bool]:
    """Make the decision local, at the best speed. Return its cost, and whether the task fails."""
    task = first_task(sim, estimated.question.user)
    decide(decision, local_link(sim, task.user), NOBODY)
    if decision.link == WAIT:
        return _CLOSED, True
    cycles = max(cycles_at(sim, task, NOBODY), 1e-99)
    budget = local_budget(sim, task)
    hz = _best_speed(sim, estimated.gauge, price, task, cycles, 0.0, budget)
    if sim.controls.local_hz:
        decision.local_hz = hz
    return local_cost(sim, estimated, price, hz)


@kernel
def control_route(
    sim: Simulation, estimated: Estimates, price: Record, cost: float, decision: Record
) -> tuple[float, bool]:
    """Set the controls of a route that costs so much without them.

    Return its new cost, and whether any task would fail.
    """
    estimate = estimate_of(sim, estimated, decision.link, decision.host)
    decision.priority = estimated.question.priority
    if not (sim.controls.share or sim.controls.power_w):
        return cost, estimate.failures > 0
    user = estimated.question.user
    task = first_task(sim, user)
    weight = sim.network.users[user].time_weight
    seconds = estimate.upload_s + estimate.execution_s
    cost -= weight * seconds + sim.rules.failure_cost * estimate.fails
    scarce = battery_cost(estimate.energy_j, sim.devices[user], price)
    cost -= risk_cost(sim, task, seconds, price) + scarce
    sending = Sending(estimate.upload_s, estimate.execution_s, estimate.energy_j, cost)
    if sim.controls.power_w and estimate.upload_s > 0 and not sim.clock.given_rates:
        sending = _set_power(sim, estimated, price, estimate, cost, decision)
    cost, fails = _set_share(sim, estimated.gauge, price, task, sending, decision)
    return cost, fails or estimate.failures > estimate.fails


@kernel
def _per_joule(sim: Simulation, user: int, price: Record) -> float:
    scarce = battery_cost(1e-9, sim.devices[user], price) * 1e9
    return (1 - sim.network.users[user].time_weight + scarce) * (1 + price.thrift)


@kernel
def _best_speed(
    sim: Simulation,
    gauge: Record,
    price: Record,
    task: Record,
    cycles: float,
    enough_s: float,
    budget: tuple,
) -> float:
    """The speed of least cost that ends in time, but no faster than to end in `enough_s`.

    A cycle costs per_s / hz + per_joule * kappa * hz**2, and that is least where its slope is 0.
    `budget` is the seconds and the joules that the work may take.
    """
    user = sim.network.users[task.user]
    device = sim.devices[task.user]
    if not sim.controls.local_hz:
        return user.local_hz
    queued_s = local_wait_s(sim.clock, device)
    per_joule = max(_per_joule(sim, task.user, price), 1e-9)
    per_s = user.time_weight * (1 + price.haste) + user.time_weight * own_cpu_price(gauge, price)
    best_hz = (per_s / (2 * sim.network.kappa * per_joule)) ** (1 / 3)
    enough_hz = cycles / max(enough_s - queued_s, 1e-99)
    paid_hz = math.sqrt(budget[1] / (sim.network.kappa * cycles)) * _SAFE
    needed_hz = cycles / max(budget[0], 1e-99)
    return min(max(min(best_hz, enough_hz, paid_hz), needed_hz), user.local_hz)


@kernel
def _set_power(
    sim: Simulation,
    estimated: Estimates,
    price: Record,
    full: Estimate,
    cost: float,
    decision: Record,
) -> Sending:
    """Among powers 2 dB apart, the one of least (per_s + per_w * power_w) * seconds.

    `full` is the route at full power. Some of its prices go with the upload's time, and some with
    its time and its power.
    """
    network = sim.network
    load = estimated.gauge.offered_load
    task = first_task(sim, estimated.question.user)
    user = network.users[task.user]
    left_s = seconds_left(sim.clock, task)
    by_time = load * price.upload * full.upload + price.airtime * full.upload_s
    by_time += price.quiet * full.quiet_upload
    by_power = (1 + load * price.upload_harm) * full.upload_harm + load * price.noise * full.noise
    per_s = user.time_weight * (1 + price.haste) + by_time / full.upload_s
    per_s += _HAZARD * sim.rules.failure_cost / left_s
    per_w = _per_joule(sim, task.user, price) / network.amplifier_efficiency
    per_w += by_power / full.upload_s / user.max_power_w

    least = math.inf
    upload_s = full.upload_s
    bits = bits_to(sim, task, decision.host)
    decision.power_w = power_w = user.max_power_w
    for _ in range(_POWERS):
        seconds = upload_s_at(sim, task.user, decision.link, bits, power_w)
        priced = (per_s + per_w * power_w) * seconds
        if priced < least and 2 * seconds + full.execution_s < left_s:
            least = priced
            decision.power_w = power_w
            upload_s = seconds
        power_w = max(power_w * _POWER_STEP, network.min_power_w)

    energy_j = decision.power_w / network.amplifier_efficiency * upload_s
    energy_j += terms_at(sim, task.user, decision.host).energy_j
    slower = upload_s / full.upload_s
    cost += (1 - user.time_weight) * (energy_j - full.energy_j) + by_time * (slower - 1)
    cost += by_power * (slower * decision.power_w / user.max_power_w - 1)
    return Sending(upload_s, full.execution_s, energy_j, cost)


@kernel
def _set_share(
    sim: Simulation, gauge: Record, price: Record, task: Record, whole: Sending, decision: Record
) -> tuple[float, bool]:
    """The route's time and costs shrink with the share, but for its terms. The rest is local."""
    device = sim.devices[task.user]
    weight = sim.network.users[task.user].time_weight
    terms = terms_at(sim, task.user, decision.host)
    fixed_s = terms.before_s + terms.after_s + max(terms.cycles, 0.0) / sim.hosts[decision.host].hz
    budget = seconds_left(sim.clock, task) - local_wait_s(sim.clock, device), device.charge_j
    least = math.inf
    fails = False
    for index in range(len(_SHARES) if sim.controls.share else 1):
        share = _SHARES[index]
        seconds = share * (whole.upload_s + whole.execution_s) + (1 - share) * fixed_s
        hz = kept_j = kept_cost = 0.0
        if share < 1:
            cycles = (1 - share) * task.cycles
            hz = _best_speed(sim, gauge, price, task, cycles, seconds, budget)
            run = rest_run(sim, task, cycles, hz)
            seconds = max(seconds, run.end_s - sim.clock.now_s)
            kept_j = run.energy_j
            kept_cost = own_cpu_price(gauge, price) * weight * cycles / hz
        used_j = share * whole.energy_j + kept_j + (1 - share) * terms.energy_j
        is_lost = seconds > seconds_left(sim.clock, task) or used_j > device.charge_j
        cost = share * whole.other_cost + weight * seconds + (1 - weight) * kept_j + kept_cost
        cost += battery_cost(used_j, device, price) + risk_cost(sim, task, seconds, price)
        cost += sim.rules.failure_cost * is_lost + (1 - share) * fee(sim, task.user, decision.host)
        if cost < least:
            least = cost
            fails = is_lost
            decision.share = share
            decision.local_hz = hz if share < 1 and sim.controls.local_hz else -1.0
    return least, fails
