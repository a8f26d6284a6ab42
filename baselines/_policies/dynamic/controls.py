"""How `priced` sets the controls, once it has chosen where a task runs.

A priority follows from a formula, and so does the speed of local work. For a route it tries a few
powers, and then a few shares, and keeps the one of least priced cost.
"""

import math
from typing import NamedTuple

from baselines._policies.dynamic.priced_costs import (
    TINY,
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

# These are our choices. The tuned prices were found with them, so they stay as they are.
_SHARES = (1.0, 0.96, 0.92, 0.88, 0.84, 0.8, 0.75, 0.7, 0.62, 0.54, 0.45, 0.3)
"""The shares of a task that are tried for sending. The first is the whole task."""
_POWERS = 10
_POWER_STEP = 0.63
"""So many powers are tried, from the full one down, each 2 dB below the last."""
_UPLOAD_MARGIN = 2
"""A power is taken only if the task would be in time with an upload so many times as long."""
_HAZARD = 0.01
"""A second of upload is taken to risk this times the share that it is of the time left. So even
a user who weighs energy alone sends at a pace."""
_SAFE = 1 - 1e-9
"""A speed stays this far below what the battery pays for, so that rounding cannot overdraw it."""
_CLOSED = 1e6
"""The cost of local work where that is closed. A network that reads it needs a finite one."""
_FULL_SPEED = -1.0
"""A decision's `local_hz` that is not positive stands for the user's full speed."""
_PROBE_J = 1e-9
_PROBES_A_JOULE = 1e9
"""The battery's price for one more joule is read off so small an amount."""
_LEAST_PER_JOULE = 1e-9
"""Free energy counts as costing this, so that the best speed is finite."""

# A priority stays positive and finite, whatever the task and the prices.
_GIGACYCLE = 1e9
_LEAST_TIME_WEIGHT = 1e-3
_LEAST_LEFT_S = 1e-3
_MOST_LOG_PRIORITY = 50.0


class Sending(NamedTuple):
    """The whole task on a route."""

    upload_s: float
    execution_s: float
    energy_j: float
    other_cost: float
    """Its priced cost, without those of its own time, battery and failure."""


@kernel
def priority_of(sim: Simulation, task: Record, price: Record) -> float:
    """A task ranks higher the more its time weighs, the smaller it is and the sooner it is due."""
    weight = max(sim.network.users[task.user].time_weight, _LEAST_TIME_WEIGHT)
    worth = weight * _GIGACYCLE / task.cycles
    urgency = 1 / max(seconds_left(sim.clock, task), _LEAST_LEFT_S)
    log_priority = (1 + price.small_first) * math.log(worth)
    log_priority += (1 + price.urgent_first) * math.log(urgency)
    return math.exp(min(max(log_priority, -_MOST_LOG_PRIORITY), _MOST_LOG_PRIORITY))


@kernel
def control_local(
    sim: Simulation, estimated: Estimates, price: Record, decision: Record
) -> tuple[float, bool]:
    """Make the decision local, at the best speed. Return its cost, and whether the task fails."""
    task = first_task(sim, estimated.question.user)
    decide(decision, local_link(sim, task.user), NOBODY)
    if decision.link == WAIT:
        return _CLOSED, True
    cycles = max(cycles_at(sim, task, NOBODY), TINY)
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
    # Take out what does not shrink in step with the share. `_set_share` prices that anew.
    seconds = estimate.upload_s + estimate.execution_s
    cost -= weight * seconds + sim.rules.failure_cost * estimate.fails
    for_battery = battery_cost(estimate.energy_j, sim.devices[user], price)
    cost -= risk_cost(sim, task, seconds, price) + for_battery
    sending = Sending(estimate.upload_s, estimate.execution_s, estimate.energy_j, cost)
    if sim.controls.power_w and estimate.upload_s > 0 and not sim.clock.given_rates:
        sending = _set_power(sim, estimated, price, estimate, cost, decision)
    cost, fails = _set_share(sim, estimated.gauge, price, task, sending, decision)
    others_fail = estimate.failures > estimate.fails
    return cost, fails or others_fail


@kernel
def _per_joule(sim: Simulation, user: int, price: Record) -> float:
    """What one more joule costs the user, in overhead and in its battery's price."""
    for_battery = battery_cost(_PROBE_J, sim.devices[user], price) * _PROBES_A_JOULE
    return (1 - sim.network.users[user].time_weight + for_battery) * (1 + price.thrift)


@kernel
def _best_speed(
    sim: Simulation,
    gauge: Record,
    price: Record,
    task: Record,
    cycles: float,
    enough_s: float,
    budget: tuple[float, float],
) -> float:
    """The speed of least cost that ends in time, but no faster than to end in `enough_s`.

    A cycle costs per_s / hz + per_joule * kappa * hz**2, and that is least where its slope is 0.
    `budget` is the seconds and the joules that the work may take.
    """
    user = sim.network.users[task.user]
    device = sim.devices[task.user]
    if not sim.controls.local_hz:
        return user.local_hz
    budget_s, budget_j = budget
    queued_s = local_wait_s(sim.clock, device)
    per_joule = max(_per_joule(sim, task.user, price), _LEAST_PER_JOULE)
    per_s = user.time_weight * (1 + price.haste) + user.time_weight * own_cpu_price(gauge, price)
    best_hz = (per_s / (2 * sim.network.kappa * per_joule)) ** (1 / 3)
    enough_hz = cycles / max(enough_s - queued_s, TINY)
    affordable_hz = math.sqrt(budget_j / (sim.network.kappa * cycles)) * _SAFE
    needed_hz = cycles / max(budget_s, TINY)
    wanted_hz = min(best_hz, enough_hz, affordable_hz)
    return min(max(wanted_hz, needed_hz), user.local_hz)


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
    power_w = user.max_power_w
    decision.power_w = power_w
    for _ in range(_POWERS):
        seconds = upload_s_at(sim, task.user, decision.link, bits, power_w)
        priced = (per_s + per_w * power_w) * seconds
        is_in_time = _UPLOAD_MARGIN * seconds + full.execution_s < left_s
        if priced < least and is_in_time:
            least = priced
            decision.power_w = power_w
            upload_s = seconds
        power_w = max(power_w * _POWER_STEP, network.min_power_w)

    # Bring the route's cost from the full power to the chosen one.
    energy_j = decision.power_w / network.amplifier_efficiency * upload_s
    energy_j += terms_at(sim, task.user, decision.host).energy_j
    slowdown = upload_s / full.upload_s
    cost += (1 - user.time_weight) * (energy_j - full.energy_j) + by_time * (slowdown - 1)
    cost += by_power * (slowdown * decision.power_w / user.max_power_w - 1)
    return Sending(upload_s, full.execution_s, energy_j, cost)


@kernel
def _set_share(
    sim: Simulation, gauge: Record, price: Record, task: Record, whole: Sending, decision: Record
) -> tuple[float, bool]:
    """Choose the share to send. Return its priced cost, and whether the task fails.

    The route's time and costs shrink with the share, but for those that extensions' terms add. The
    rest of the task runs on the user's own CPU.
    """
    device = sim.devices[task.user]
    weight = sim.network.users[task.user].time_weight
    terms = terms_at(sim, task.user, decision.host)
    fixed_s = terms.before_s + terms.after_s + max(terms.cycles, 0.0) / sim.hosts[decision.host].hz
    budget_s = seconds_left(sim.clock, task) - local_wait_s(sim.clock, device)
    budget = (budget_s, device.charge_j)
    least = math.inf
    fails = False
    shares_to_try = len(_SHARES) if sim.controls.share else 1
    for index in range(shares_to_try):
        share = _SHARES[index]
        seconds = share * (whole.upload_s + whole.execution_s) + (1 - share) * fixed_s
        # The speed, energy and price of the part that the user keeps.
        hz = 0.0
        kept_j = 0.0
        kept_cost = 0.0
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
            decision.local_hz = hz if share < 1 and sim.controls.local_hz else _FULL_SPEED
    return least, fails
