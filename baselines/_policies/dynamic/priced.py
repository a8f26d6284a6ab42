"""Rules on the environment's estimates: `greedy` is myopic, and `priced` charges for the future."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from baselines._policies.dynamic.controls import control_local, control_route, priority_of
from baselines._policies.dynamic.priced_costs import route_cost, waiting_cost
from baselines._policies.dynamic.prices import MYOPIC, PRICES, Prices
from mec_env._internal.environments import (
    WAIT,
    Episodes,
    Estimates,
    Simulation,
    can_forward,
    decide,
    estimates_at,
    first_task,
    local_link,
    one_of,
)
from mec_env._internal.kernels import LOCAL, NOBODY, Array, Record, ends_of, entry, kernel
from mec_env._internal.support import NOT_NEGATIVE, known, number

ANY_ROUTE = -1
"""In `Pricing.named`, a user for whom no link is named."""


class Priced(DynamicPolicy):
    """The least estimated cost, with prices on what it does to later tasks.

    This is in the spirit of drift-plus-penalty. `mec-hetnet tune` finds prices for any setting.
    """

    options: tuple[str, ...] = Prices._fields

    def __init__(self, **prices: float) -> None:
        for name in prices:
            known("price", name, self.options)
        checked = {name: number(name, value, NOT_NEGATIVE) for name, value in prices.items()}
        self.prices = Prices(**checked)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        return Pricing(batch, self.prices).choose


class Greedy(Priced):
    """The least estimated cost to the tasks that are present. It waits only to avoid a failure."""

    options = ()

    def __init__(self) -> None:
        self.prices = MYOPIC


class Pricing:
    """Chooses for a batch, by a row of prices for each environment."""

    def __init__(self, batch: Episodes, prices: ArrayLike) -> None:
        self._batch = batch
        self.view, self._update = offered(batch, None)
        self.prices = np.zeros((batch.count, len(Prices._fields))) + np.asarray(prices)
        self.records = self.prices.view(PRICES)
        self._ranks = "priority" in (batch.scenario.dynamics["controls"] or ())
        self._spare = np.zeros_like(batch.decisions[:, 0])
        self.named = np.full((batch.count, batch.scenario.num_users), ANY_ROUTE)
        """The link that each user is to take, if it is open. One named LOCAL may take a route
        that nobody is named for, if tasks can be forwarded or its own CPU is closed."""

    def estimate(self) -> None:
        """Bring the estimates up to date, for tasks of the priority that they would be given."""
        if self._ranks:
            self._batch.run(_set_priorities, self.view.estimates.question, self.records)
        self._update()

    def choose(self) -> None:
        """Write each environment's answer of least priced cost into the batch's decisions."""
        self.estimate()
        batch = self._batch
        batch.run(
            _choose, self.view.estimates, self.records, self.named, self._spare, batch.decisions
        )


@entry
def _set_priorities(first: int, stop: int, sims: Simulation, asked: Array, prices: Array) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        if sim.clock.user != NOBODY:
            asked[i].priority = priority_of(sim, first_task(sim, sim.clock.user), prices[i, 0])


@entry
def _choose(
    first: int,
    stop: int,
    sims: Simulation,
    estimates: Estimates,
    prices: Array,
    named: Array,
    local_decisions: Array,
    decisions: Array,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        estimated = estimates_at(estimates, i)
        price = prices[i, 0]
        decision = decisions[i, 0]
        decide(decision, LOCAL, NOBODY)
        if sim.clock.user == NOBODY:
            continue
        # First the best route, which a user must take if it is the one named for it.
        least = _cheapest_route(sim, estimated, price, named[i], decision)
        fails = False
        if decision.link > LOCAL:
            least, fails = control_route(sim, estimated, price, least, decision)
            if named[i, sim.clock.user] > LOCAL:
                continue
        # Then local work, which wins a tie.
        cost, is_lost = control_local(sim, estimated, price, local_decisions[i])
        if cost <= least:
            least = cost
            fails = is_lost
            decisions[i, 0] = local_decisions[i]
        # Then waiting, which is worth any finite cost if it avoids a failure.
        wait_cost = waiting_cost(sim, estimated, price)
        if wait_cost < math.inf and (fails or wait_cost < least):
            decide(decision, WAIT, NOBODY)


@kernel
def _cheapest_route(
    sim: Simulation, estimated: Estimates, price: Record, named: Array, decision: Record
) -> float:
    """Make the decision the allowed route of least priced cost, if any. Return that cost."""
    least = math.inf
    for route in estimated.routes[: estimated.question.routes]:
        if route.cost >= least or not route.is_offered:  # No price is negative.
            continue
        if named[sim.clock.user] == ANY_ROUTE or _is_allowed(sim, named, route):
            cost = route_cost(sim, estimated, price, route)
            if cost < least:
                least = cost
                decide(decision, route.link, route.host)
    return least


@kernel
def _is_allowed(sim: Simulation, named: Array, route: Record) -> bool:
    """Whether the asked user may take a route, by the rule of `Pricing.named`."""
    user = sim.clock.user
    if named[user] > LOCAL:
        if route.link != named[user]:
            return False
        server, _ = ends_of(sim.plan, route.link)
        return server == route.host
    for other in range(user + 1, len(named)):
        if named[other] == route.link:
            return False
    return can_forward(sim) or local_link(sim, user) == WAIT
