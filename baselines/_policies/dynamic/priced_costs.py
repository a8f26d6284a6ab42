"""What each answer to the present question costs, by the formulas of `prices.py`."""

import math

from mec_env._internal.environments import (
    Estimates,
    Simulation,
    cycles_at,
    estimate_of,
    first_task,
    is_cloud,
    local_estimate,
    seconds_left,
    senders_on,
    waiting_estimate,
)
from mec_env._internal.kernels import Record, ends_of, kernel

_LEAST_WEIGHT = 0.02
"""With controls, waiting has at least this time weight, or it would seem free until too late."""


@kernel
def battery_cost(energy_j: float, device: Record, price: Record) -> float:
    """What energy from a battery is charged beyond the overhead."""
    if device.battery_j == math.inf:
        return 0.0
    empty = min(1 - (device.charge_j - energy_j) / max(device.battery_j, 1e-99), 1.0)
    return price.energy * (energy_j * empty) + price.joule * energy_j


@kernel
def risk_cost(sim: Simulation, task: Record, seconds: float, price: Record) -> float:
    used = min(seconds / seconds_left(sim.clock, task), 1.0)
    return price.risk * sim.rules.failure_cost * (used * used) ** 2


@kernel
def own_cpu_price(gauge: Record, price: Record) -> float:
    """For each weighted second on the user's own CPU."""
    return gauge.offered_load * price.local + price.local_backlog / (1 + gauge.waiting)


@kernel
def route_cost(sim: Simulation, estimated: Estimates, price: Record, route: Record) -> float:
    """With the controls at their defaults."""
    user = estimated.question.user
    size = estimated.question.size
    task = first_task(sim, user)
    host = sim.hosts[route.host]
    estimate = estimate_of(sim, estimated, route.link, route.host)
    weight = sim.network.users[user].time_weight
    later = price.upload * estimate.upload + price.upload_harm * estimate.upload_harm
    later = later + price.execution_harm * estimate.execution_harm + price.noise * estimate.noise
    later += price.demand * estimated.demand[route.host] * size
    cost = estimate.cost + estimated.gauge.offered_load * later
    cost += battery_cost(estimate.energy_j, sim.devices[user], price)
    cost += price.remaining * weight * estimate.remaining_s + price.execution * estimate.execution
    cost += price.airtime * estimate.upload_s + price.seat * size * host.held / host.quota
    cost += risk_cost(sim, task, estimate.upload_s + estimate.execution_s, price)
    servers = len(sim.network.servers)
    silent = servers - senders_on(sim, ends_of(sim.plan, route.link)[1]) if price.clean else 0
    cost += price.quiet * estimate.quiet_upload + price.clean * size * silent / servers
    if not is_cloud(host):
        cost += (
            price.backlog * estimated.gauge.waiting + price.crowding * estimated.gauge.seated
        ) * size
        cost += price.server_time * cycles_at(sim, task, route.host) / host.hz
    return cost


@kernel
def local_cost(
    sim: Simulation, estimated: Estimates, price: Record, hz: float
) -> tuple[float, bool]:
    """At this speed; and whether the task fails."""
    user = estimated.question.user
    device = sim.devices[user]
    weight = sim.network.users[user].time_weight
    estimate = local_estimate(sim, user, hz)
    scarce = battery_cost(estimate.energy_j, device, price)
    cost = estimate.cost + (own_cpu_price(estimated.gauge, price) * estimate.execution + scarce)
    cost += price.local_queue * estimated.question.size * (device.waiting - 1)
    cost += price.local_age * weight * (sim.clock.now_s - first_task(sim, user).arrival_s)
    return cost, estimate.fails


@kernel
def waiting_cost(sim: Simulation, estimated: Estimates, price: Record) -> float:
    """Infinite if the task would fail before it is asked about again."""
    question = estimated.question
    gauge = estimated.gauge
    if waiting_estimate(sim, question).fails:
        return math.inf
    task = first_task(sim, question.user)
    weight = sim.network.users[question.user].time_weight
    age_s = sim.clock.now_s - task.arrival_s
    per_size = price.wait + price.wait_backlog * gauge.waiting + price.crowding * gauge.seated
    per_size += price.wait_queue * (sim.devices[question.user].waiting - 1)
    cost = per_size * question.size + price.wait_upload * question.quiet_cost
    cost += price.wait_age * age_s * weight
    if sim.controls.any:
        unweighted = per_size * question.alone_s + price.wait_age * age_s
        cost += max(_LEAST_WEIGHT - weight, 0.0) * unweighted
    at_stake = price.wait_risk * sim.rules.failure_cost
    return cost + at_stake * sim.rules.slot_s / seconds_left(sim.clock, task)
