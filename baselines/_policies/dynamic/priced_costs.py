"""What each answer to the present question costs, at given prices."""

import math
from typing import NamedTuple

from baselines._policies.dynamic.controls import control_route, local_speed, risk_of, scarce_j
from mec_env._internal.environments import (
    APART,
    LOCAL_HZ,
    POWER_W,
    SHARE,
    Offers,
    World,
    estimate_of,
    local_run,
    seconds_left,
)
from mec_env._internal.kernels import NOBODY, Network, Plan, Record, ends_of, kernel

_LEAST_WEIGHT = 0.02
"""With controls, waiting has at least this time weight, or it would seem free until too late."""


class Backlog(NamedTuple):
    """Tasks, over the number of servers."""

    waiting: float
    seated: float


@kernel
def backlog_of(network: Network, world: World) -> Backlog:
    waiting = seated = 0
    for user in range(len(world.devices)):
        waiting += world.devices[user].waiting
    for server in range(len(network.servers)):
        seated += world.hosts[server].held
    return Backlog(waiting / len(network.servers), seated / len(network.servers))


@kernel
def is_offered(offers: Offers, route: Record) -> bool:
    """Where routes are ranked for a menu, only those on it are."""
    return offers.menu.shape[1] <= 2 or route.is_listed != 0


@kernel
def route_cost(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    backlog: Backlog,
    route: Record,
) -> float:
    """With the controls at their defaults."""
    user, load, host = world.clock[0].user, offers.gauge[0].offered_load, world.hosts[route.host]
    device, size = world.devices[user], offers.estimates[len(offers.estimates) - 1].execution
    task, weight = world.tasks[device.oldest], network.users[user].time_weight
    it = estimate_of(network, plan, world, user, offers, route.link, route.host)
    later = price.upload * it.upload + price.upload_harm * it.upload_harm
    later = later + price.execution_harm * it.execution_harm + price.noise * it.noise
    later += price.demand * offers.demand[route.host] * size
    cost = it.cost + load * later + scarce_j(it.energy_j, device, price)
    cost += price.remaining * weight * it.remaining_s + price.execution * it.execution
    cost += price.airtime * it.upload_s + price.seat * size * host.held / host.quota
    cost += risk_of(world, task, it.upload_s + it.execution_s, price)
    subchannel, silent = ends_of(plan, route.link)[1], 0
    for server in range(len(network.servers) if price.clean else 0):
        silent += plan.holder[subchannel, server] == NOBODY
    cost += price.quiet * it.quiet_upload + price.clean * size * silent / len(network.servers)
    if host.scheduler != APART:
        cost += (price.backlog * backlog.waiting + price.crowding * backlog.seated) * size
        cost += price.server_time * task.cycles / host.hz
    return cost


@kernel
def with_controls(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    backlog: Backlog,
    cost: float,
    decision: Record,
) -> tuple[float, bool]:
    """Set the controls of a route that costs so much. Return its new cost, and if it fails."""
    clock, load = world.clock[0], offers.gauge[0].offered_load
    it = estimate_of(network, plan, world, clock.user, offers, decision.link, decision.host)
    decision.priority = offers.question[0].priority
    if not clock.controls & (SHARE | POWER_W):
        return cost, it.failures > 0
    by_time = load * price.upload * it.upload + price.airtime * it.upload_s
    by_time += price.quiet * it.quiet_upload
    by_power = (1 + load * price.upload_harm) * it.upload_harm + load * price.noise * it.noise
    task, extra = world.tasks[world.devices[clock.user].oldest], _own_cpu(offers, price, backlog)
    return control_route(
        network, world, task, it, cost, (by_time, by_power), extra, price, decision
    )


@kernel
def _own_cpu(offers: Offers, price: Record, backlog: Backlog) -> float:
    return offers.gauge[0].offered_load * price.local + price.local_backlog / (1 + backlog.waiting)


@kernel
def local_cost(
    network: Network, world: World, offers: Offers, price: Record, backlog: Backlog
) -> tuple[float, float, bool]:
    """With the decision's `local_hz`, and whether the task fails."""
    clock, device = world.clock[0], world.devices[world.clock[0].user]
    task, weight = world.tasks[device.oldest], network.users[clock.user].time_weight
    extra = _own_cpu(offers, price, backlog)
    hz = local_speed(network, world, task, task.cycles, 0.0, extra, price)
    end_s, energy_j, is_lost = local_run(network, world, task, task.cycles, hz)
    execution = weight * (end_s - clock.now_s)
    cost = clock.failure_cost if is_lost else execution + (1 - weight) * energy_j
    cost += extra * execution + scarce_j(energy_j, device, price)
    size = offers.estimates[len(offers.estimates) - 1].execution
    cost += price.local_queue * size * (device.waiting - 1)
    cost += price.local_age * weight * (clock.now_s - task.arrival_s)
    return cost, hz if clock.controls & LOCAL_HZ else -1.0, is_lost


@kernel
def waiting_cost(
    network: Network, world: World, offers: Offers, price: Record, backlog: Backlog
) -> float:
    """Infinite if the task would fail before it is asked about again."""
    clock, device = world.clock[0], world.devices[world.clock[0].user]
    task, weight = world.tasks[device.oldest], network.users[clock.user].time_weight
    waiting, age_s = offers.estimates[len(offers.estimates) - 1], clock.now_s - task.arrival_s
    if waiting.failures:
        return math.inf
    size = price.wait + price.wait_backlog * backlog.waiting + price.crowding * backlog.seated
    size += price.wait_queue * (device.waiting - 1)
    cost = size * waiting.execution + price.wait_upload * waiting.quiet_upload
    cost += price.wait_age * age_s * weight
    if clock.controls:
        unweighted = size * waiting.execution_s + price.wait_age * age_s
        cost += max(_LEAST_WEIGHT - weight, 0.0) * unweighted
    return cost + price.wait_risk * clock.failure_cost * clock.slot_s / seconds_left(world, task)
