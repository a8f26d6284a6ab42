"""Rules on the environment's estimates: `greedy` is myopic, and `priced` charges for the future."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from baselines._policies.dynamic.controls import (
    control_route,
    local_speed,
    priority_of,
    risk_of,
    scarce_j,
)
from baselines._policies.dynamic.prices import MYOPIC, PRICES, Prices
from mec_env._internal.environments import (
    APART,
    LOCAL_HZ,
    POWER_W,
    SHARE,
    WAIT,
    Episodes,
    Offers,
    World,
    decide,
    estimate_of,
    local_run,
    offers_at,
    seconds_left,
    world_at,
)
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Periods,
    Plan,
    Record,
    ends_of,
    entry,
    kernel,
    network_at,
    plan_at,
)
from mec_env._internal.support import NOT_NEGATIVE, known, number

ANY_ROUTE = -1
_LEAST_WEIGHT = 0.02
"""With controls, waiting has at least this time weight, or it would seem free until too late."""


class Priced(DynamicPolicy):
    """The least estimated cost, with prices on what it does to later tasks.

    This is in the spirit of drift-plus-penalty. `mec-hetnet tune` finds prices for any setting.
    """

    options: tuple[str, ...] = Prices._fields

    def __init__(self, **prices: float) -> None:
        self.prices = Prices(
            **{
                known("price", k, self.options): number(k, v, NOT_NEGATIVE)
                for k, v in prices.items()
            }
        )

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        return Pricing(batch, self.prices).choose


class Greedy(Priced):
    """The least estimated cost to the tasks that are present. It waits only to avoid a failure."""

    options = ()

    def __init__(self) -> None:
        self.prices = MYOPIC


class Pricing:
    """Chooses for a batch, by a row of prices for each environment."""

    def __init__(self, batch: Episodes, prices: Any) -> None:
        self._batch, (self.view, self._update) = batch, offered(batch, None)
        self.prices = np.zeros((batch.count, len(Prices._fields))) + np.asarray(prices)
        self._records = self.prices.view(PRICES)
        self._ranks = "priority" in (batch.scenario.dynamics["controls"] or ())
        self.named = np.full((batch.count, batch.scenario.num_users), ANY_ROUTE)
        """The link that each user is to take, if it is open. One named LOCAL may take a route
        that nobody is named for, if tasks can be forwarded."""

    def choose(self) -> None:
        if self._ranks:
            self._batch.run(_set_priorities, self.view.offers.question, self._records)
        self._update()
        self._batch.run(_choose, self.view.offers, self._records, self.named, self._batch.decisions)


@entry
def _set_priorities(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    questions: Array,
    prices: Array,
) -> None:
    for i in range(first, stop):
        world, user = world_at(worlds, i), worlds.clock[i, 0].user
        if user != NOBODY:
            task = world.tasks[world.devices[user].oldest]
            questions[i, 0].priority = priority_of(
                network_at(periods, i), world, task, prices[i, 0]
            )


@entry
def _choose(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    offers: Offers,
    prices: Array,
    named: Array,
    decisions: Array,
) -> None:
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        decide(decisions[i, 0], LOCAL, NOBODY)
        if world.clock[0].user != NOBODY:
            _decide(
                network, plan, world, offers_at(offers, i), prices[i, 0], named[i], decisions[i, 0]
            )


@kernel
def _decide(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    named: Array,
    decision: Record,
) -> None:
    clock, backlog, load = world.clock[0], backlog_of(network, world), offers.gauge[0].offered_load
    user, device = clock.user, world.devices[clock.user]
    task, waiting = world.tasks[device.oldest], offers.estimates[len(offers.estimates) - 1]
    extra = load * price.local + price.local_backlog / (1 + backlog)
    least, fails = (
        _cheapest_route(network, plan, world, offers, price, backlog, named, decision),
        False,
    )
    if decision.link > LOCAL:
        it = estimate_of(network, plan, world, user, offers, decision.link, decision.host)
        decision.priority, fails = offers.question[0].priority, it.failures > 0
        if clock.controls & (SHARE | POWER_W):
            by_time = load * price.upload * it.upload + price.airtime * it.upload_s
            by_power = (
                1 + load * price.upload_harm
            ) * it.upload_harm + load * price.noise * it.noise
            least, fails = control_route(
                network, world, task, it, least, (by_time, by_power), extra, price, decision
            )
        if named[user] > LOCAL:
            return
    hz = local_speed(network, world, task, task.cycles, 0.0, extra, price)
    end_s, energy_j, is_lost = local_run(network, world, task, task.cycles, hz)
    weight = network.users[user].time_weight
    execution = weight * (end_s - clock.now_s)
    cost = clock.failure_cost if is_lost else execution + (1 - weight) * energy_j
    cost += extra * execution + scarce_j(energy_j, device, price)
    if cost <= least:
        least, fails = cost, is_lost
        decide(decision, LOCAL, NOBODY)
        decision.local_hz = hz if clock.controls & LOCAL_HZ else -1.0
    size = price.wait + price.wait_backlog * backlog + price.wait_queue * (device.waiting - 1)
    patience = size * waiting.execution + price.wait_upload * waiting.quiet_upload
    patience += price.wait_age * (clock.now_s - task.arrival_s) * weight
    if clock.controls:
        unweighted = size * waiting.execution_s + price.wait_age * (clock.now_s - task.arrival_s)
        patience += max(_LEAST_WEIGHT - weight, 0.0) * unweighted
    patience += price.wait_risk * clock.failure_cost * clock.slot_s / seconds_left(world, task)
    if not waiting.failures and (fails or patience < least):
        decide(decision, WAIT, NOBODY)


@kernel
def backlog_of(network: Network, world: World) -> float:
    tasks = 0
    for user in range(len(world.devices)):
        tasks += world.devices[user].waiting
    for server in range(len(network.servers)):
        tasks += world.hosts[server].held
    return tasks / len(network.servers)


@kernel
def _cheapest_route(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    backlog: float,
    named: Array,
    decision: Record,
) -> float:
    user, load, least = world.clock[0].user, offers.gauge[0].offered_load, math.inf
    device, waiting = world.devices[user], offers.estimates[len(offers.estimates) - 1]
    task, weight = world.tasks[device.oldest], network.users[user].time_weight
    for index in range(offers.question[0].routes):
        route, is_ranked = offers.routes[index], offers.menu.shape[1] > 2
        if route.cost >= least or (is_ranked and not route.is_listed):  # No price is negative.
            continue
        if named[user] != ANY_ROUTE and not _is_allowed(plan, world, named, route):
            continue
        it, host = (
            estimate_of(network, plan, world, user, offers, route.link, route.host),
            world.hosts[route.host],
        )
        later = price.upload * it.upload + price.upload_harm * it.upload_harm
        later = later + price.execution_harm * it.execution_harm + price.noise * it.noise
        later += price.demand * offers.demand[route.host] * waiting.execution
        cost = it.cost + load * later + scarce_j(it.energy_j, device, price)
        cost += price.remaining * weight * it.remaining_s + price.execution * it.execution
        cost += (
            price.airtime * it.upload_s + price.seat * waiting.execution * host.held / host.quota
        )
        cost += risk_of(world, task, it.upload_s + it.execution_s, price)
        if host.scheduler != APART:
            cost += price.backlog * backlog * waiting.execution
            cost += price.server_time * task.cycles / host.hz
        if cost < least:
            least = cost
            decide(decision, route.link, route.host)
    return least


@kernel
def _is_allowed(plan: Plan, world: World, named: Array, route: Record) -> bool:
    user, is_own = world.clock[0].user, ends_of(plan, route.link)[0] == route.host
    if named[user] > LOCAL:
        return route.link == named[user] and is_own
    for other in range(user + 1, len(named)):
        if named[other] == route.link:
            return False
    return world.hosts[len(world.hosts) - 1].bps > 0
