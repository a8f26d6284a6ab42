"""What `generalist` chooses from: a short menu of whole decisions, by `tuned`'s prices.

The menu is local, the best route to each of the three cheapest hosts, and waiting.
"""

import math

import numpy as np

from baselines._policies.dynamic.controls import control_local, control_route
from baselines._policies.dynamic.priced import Pricing
from baselines._policies.dynamic.priced_costs import route_cost, waiting_cost
from baselines._policies.dynamic.prices import Prices
from mec_env._internal.environments import (
    WAIT,
    Episodes,
    Estimates,
    Simulation,
    decide,
    estimates_at,
    one_of,
)
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Record,
    entry,
    insert_ranked,
    kernel,
    record,
)

HOSTS = 3
CHOICES = HOSTS + 2
WAIT_CHOICE = CHOICES - 1
"""The menu's last place. The first is local, and the routes lie between."""
_WAIT_OVER_FAILURE = 2
"""If the best other choice fails, waiting is taken to be at least so many times as cheap."""
_PRICED = record("cost", ("fails", "?"))


class Options:
    """The menu of each environment in a batch, and the priced cost of each choice on it."""

    def __init__(self, batch: Episodes, prices: Prices) -> None:
        self._batch = batch
        self.pricing = Pricing(batch, prices)
        self.menu = np.zeros((batch.count, 1, CHOICES), batch.decisions.dtype)
        """A route that is missing, or a wait that would be fatal, has the link LOCAL."""
        self.priced = np.zeros((batch.count, CHOICES), _PRICED)
        """The cost of each choice, infinite if it is missing; and whether a task would fail."""
        hosts = batch.sims.hosts.shape[1]
        self._by_host = np.zeros(hosts), np.zeros(hosts, np.int64)
        """Scratch: the cost of the cheapest route to each host, and its link."""
        self._ranked = np.zeros(HOSTS), np.zeros(HOSTS, np.int64)
        """Scratch: the negated costs of the cheapest hosts, and those hosts."""

    def update(self) -> None:
        """List and price the choices for the question that each environment asks now."""
        self.pricing.estimate()
        estimated = self.pricing.view.estimates
        scratch = (self._by_host, self._ranked)
        self._batch.run(_list, estimated, self.pricing.records, self.menu, self.priced, scratch)

    def take(self, actions: Array) -> None:
        """Make the decisions those that these (environments, 1) places on the menu stand for."""
        self._batch.decisions[:] = np.take_along_axis(self.menu[:, 0], actions, 1)


@entry
def _list(
    first: int,
    stop: int,
    sims: Simulation,
    estimates: Estimates,
    prices: Array,
    menus: Array,
    all_priced: Array,
    scratch: tuple,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        estimated = estimates_at(estimates, i)
        menu = menus[i, 0]
        priced = all_priced[i]
        for choice in range(CHOICES):
            decide(menu[choice], LOCAL, NOBODY)
            priced[choice].cost = math.inf
            priced[choice].fails = False
        if sim.clock.user == NOBODY:
            continue
        price = prices[i, 0]
        priced[0].cost, priced[0].fails = control_local(sim, estimated, price, menu[0])
        _list_routes(sim, estimated, price, menu[1:], priced[1:], scratch)
        best = priced[0]
        for choice in range(1, WAIT_CHOICE):
            if priced[choice].cost < best.cost:
                best = priced[choice]
        cost = waiting_cost(sim, estimated, price)
        if cost < math.inf:
            if best.fails:  # To avoid a failure, `tuned` waits at any cost.
                cost = min(cost, best.cost / _WAIT_OVER_FAILURE)
            menu[WAIT_CHOICE].link = WAIT
            priced[WAIT_CHOICE].cost = cost


@kernel
def _list_routes(
    sim: Simulation, estimated: Estimates, price: Record, menu: Array, priced: Array, scratch: tuple
) -> None:
    """Fill the menu with the cheapest route to each of the cheapest hosts, controls and all."""
    by_host, ranked = scratch
    costs, links = by_host
    scores, hosts = ranked
    for host in range(len(costs)):
        costs[host] = math.inf
    for route in estimated.routes[: estimated.question.routes]:
        if route.is_offered and route.cost < costs[route.host]:  # No price is negative.
            cost = route_cost(sim, estimated, price, route)
            if cost < costs[route.host]:
                costs[route.host] = cost
                links[route.host] = route.link
    count = 0
    for host in range(len(costs)):
        if costs[host] < math.inf:
            count = insert_ranked(hosts, scores, count, host, -costs[host])
    for rank, host in enumerate(hosts[:count]):
        decide(menu[rank], links[host], host)
        cost, fails = control_route(sim, estimated, price, costs[host], menu[rank])
        priced[rank].cost = cost
        priced[rank].fails = fails
