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

TINY = 1e-99
"""The floor under a divisor that may be 0. It is far below any real value."""
_LEAST_WEIGHT = 0.02
"""With controls, waiting has at least this time weight, or it would seem free until too late."""


@kernel
def battery_cost(energy_j: float, device: Record, price: Record) -> float:
    """What energy from a battery is charged beyond the overhead."""
    if device.battery_j == math.inf:
        return 0.0
    empty_share = min(1 - (device.charge_j - energy_j) / max(device.battery_j, TINY), 1.0)
    return price.energy * (energy_j * empty_share) + price.joule * energy_j


@kernel
def risk_cost(sim: Simulation, task: Record, seconds: float, price: Record) -> float:
    """The price of coming near the deadline: the fourth power of the share of time used."""
    used = min(seconds / seconds_left(sim.clock, task), 1.0)
    return price.risk * sim.rules.failure_cost * (used * used) ** 2


@kernel
def own_cpu_price(gauge: Record, price: Record) -> float:
    """The price of each weighted second on the user's own CPU."""
    return gauge.offered_load * price.local + price.local_backlog / (1 + gauge.waiting)


@kernel
def route_cost(sim: Simulation, estimated: Estimates, price: Record, route: Record) -> float:
    """The priced cost of sending the task on a route, with the controls at their defaults."""
    user = estimated.question.user
    size = estimated.question.size
    gauge = estimated.gauge
    task = first_task(sim, user)
    host = sim.hosts[route.host]
    estimate = estimate_of(sim, estimated, route.link, route.host)
    weight = sim.network.users[user].time_weight

    # What the route costs later tasks, of which there are more the higher the load.
    later = price.upload * estimate.upload + price.upload_harm * estimate.upload_harm
    later += price.execution_harm * estimate.execution_harm
    later += price.noise * estimate.noise
    later += price.demand * estimated.demand[route.host] * size
    cost = estimate.cost + gauge.offered_load * later

    # What it takes of the battery, the host, the air and the time to the deadline.
    cost += battery_cost(estimate.energy_j, sim.devices[user], price)
    cost += price.remaining * weight * estimate.remaining_s + price.execution * estimate.execution
    cost += price.airtime * estimate.upload_s + price.seat * size * host.held / host.quota
    cost += risk_cost(sim, task, estimate.upload_s + estimate.execution_s, price)

    # What it takes of a quiet subchannel.
    servers = len(sim.network.servers)
    silent_cells = 0
    if price.clean:  # Counting takes time, so it is left out where it has no price.
        _, subchannel = ends_of(sim.plan, route.link)
        silent_cells = servers - senders_on(sim, subchannel)
    cost += price.quiet * estimate.quiet_upload + price.clean * size * silent_cells / servers

    # What it takes of a server. In the cloud no task waits for another.
    if not is_cloud(host):
        per_size = price.backlog * gauge.waiting + price.crowding * gauge.seated
        cost += per_size * size
        cost += price.server_time * cycles_at(sim, task, route.host) / host.hz
    return cost


@kernel
def local_cost(
    sim: Simulation, estimated: Estimates, price: Record, hz: float
) -> tuple[float, bool]:
    """The priced cost of running the task on its user's CPU at `hz`, and whether it fails."""
    user = estimated.question.user
    device = sim.devices[user]
    weight = sim.network.users[user].time_weight
    estimate = local_estimate(sim, user, hz)
    for_battery = battery_cost(estimate.energy_j, device, price)
    for_cpu = own_cpu_price(estimated.gauge, price) * estimate.execution
    cost = estimate.cost + (for_cpu + for_battery)
    cost += price.local_queue * estimated.question.size * (device.waiting - 1)
    age_s = sim.clock.now_s - first_task(sim, user).arrival_s
    cost += price.local_age * weight * age_s
    return cost, estimate.fails


@kernel
def waiting_cost(sim: Simulation, estimated: Estimates, price: Record) -> float:
    """The priced cost of waiting: infinite if the task would fail before the next question."""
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
