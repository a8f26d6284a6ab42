"""Rules on the environment's estimates: `greedy` is myopic, and `priced` charges for the future."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from baselines._policies.dynamic.controls import priority_of
from baselines._policies.dynamic.priced_costs import (
    Backlog,
    backlog_of,
    is_offered,
    local_cost,
    route_cost,
    waiting_cost,
    with_controls,
)
from baselines._policies.dynamic.prices import MYOPIC, PRICES, Prices
from mec_env._internal.environments import (
    WAIT,
    Episodes,
    Offers,
    World,
    decide,
    offers_at,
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
        self.records = self.prices.view(PRICES)
        self._ranks = "priority" in (batch.scenario.dynamics["controls"] or ())
        self.named = np.full((batch.count, batch.scenario.num_users), ANY_ROUTE)
        """The link that each user is to take, if it is open. One named LOCAL may take a route
        that nobody is named for, if tasks can be forwarded."""

    def estimate(self) -> None:
        if self._ranks:
            self._batch.run(_set_priorities, self.view.offers.question, self.records)
        self._update()

    def choose(self) -> None:
        self.estimate()
        self._batch.run(_choose, self.view.offers, self.records, self.named, self._batch.decisions)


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
    user, backlog = world.clock[0].user, backlog_of(network, world)
    least = _cheapest_route(network, plan, world, offers, price, backlog, named, decision)
    fails = False
    if decision.link > LOCAL:
        least, fails = with_controls(network, plan, world, offers, price, backlog, least, decision)
        if named[user] > LOCAL:
            return
    cost, hz, is_lost = local_cost(network, world, offers, price, backlog)
    if cost <= least:
        least, fails = cost, is_lost
        decide(decision, LOCAL, NOBODY)
        decision.local_hz = hz
    waiting = waiting_cost(network, world, offers, price, backlog)
    if waiting < math.inf and (fails or waiting < least):
        decide(decision, WAIT, NOBODY)


@kernel
def _cheapest_route(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    backlog: Backlog,
    named: Array,
    decision: Record,
) -> float:
    user, least = world.clock[0].user, math.inf
    for index in range(offers.question[0].routes):
        route = offers.routes[index]
        if route.cost >= least or not is_offered(offers, route):  # No price is negative.
            continue
        if named[user] != ANY_ROUTE and not _is_allowed(plan, world, named, route):
            continue
        cost = route_cost(network, plan, world, offers, price, backlog, route)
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
