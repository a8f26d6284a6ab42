"""The routes that an asked user is offered, ranked by what they are estimated to cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_env._checks import number
from mec_env._compiling import Array, entry, inlined, kernel, record
from mec_env._cost_model.network import (
    LOCAL,
    NOBODY,
    Network,
    Plan,
    Record,
    link_of,
    plan_at,
)
from mec_env._cost_model.ranking import insert_ranked
from mec_env._dynamic.forecasts import estimate_host
from mec_env._dynamic.routes import has_seat
from mec_env._dynamic.simulation import WAIT, World, world_at
from mec_env._dynamic.slots import IN_TURN, asked_by
from mec_env._envs.dynamic.environments.actions import ROUTE
from mec_env._envs.dynamic.views.candidate_rows import (
    COLUMNS,
    ROW,
    describe_estimate,
    describe_network,
    describe_route,
    describe_user,
)
from mec_env._envs.dynamic.views.estimates import ESTIMATE, estimate, join
from mec_env._envs.dynamic.views.load import GAUGE, follow
from mec_env._envs.shared.batch import CANDIDATES
from mec_env._envs.shared.bounds import LIMIT
from mec_env._model.dynamics import count_hosts
from mec_env._model.sampling import Periods, network_at
from mec_env._model.scenario import Scenario

OPEN_ROUTE = record(("link", "i4"), ("host", "i4"), "cost", ("is_listed", "i8"))
QUESTION = record("priority", ("routes", "i8"))
"""The priority that estimates assume, and how many routes are open."""


class Offers(NamedTuple):
    """Of one environment; or, with one more axis in front, of a batch."""

    menu: Array
    """(askers, 2 + candidates) ROUTE: what each action stands for. The rest is the last one's."""
    question: Array
    """(1,) QUESTION."""
    routes: Array
    """OPEN_ROUTE, host by host."""
    estimates: Array
    """(2 + links,) ESTIMATE, by link, of the route to its own server. That of WAIT is the last."""
    forwarded: Array
    """(hosts + 1,) ESTIMATE of the execution of a task that travels there; then scratch."""
    ranks: Array
    """(hosts,): scratch, as is the next."""
    scores: Array
    gauge: Array
    """(1,) GAUGE."""
    demand: Array
    """(hosts,): see `load.follow`."""


@inlined
def offers_at(offers: Offers, i: int) -> Offers:
    menu, question, routes, estimates, forwarded, ranks, scores, gauge, demand = offers
    return Offers(
        menu[i],
        question[i],
        routes[i],
        estimates[i],
        forwarded[i],
        ranks[i],
        scores[i],
        gauge[i],
        demand[i],
    )


def count_routes(scenario: Scenario) -> int:
    settings, servers = scenario.dynamics, scenario.num_servers
    reached = count_hosts(settings, servers if settings["backhaul_bps"] else 1)
    return servers * scenario.num_subchannels * reached


class Candidates:
    """The view of ranked routes, which estimates what each would cost."""

    def __init__(self, batch: Any, candidates: int | None, is_ranked: bool = True) -> None:
        """A policy that goes through all routes needs no ranks."""
        (count, hosts), routes = batch.worlds.hosts.shape, count_routes(batch.scenario)
        offered = number("candidates", routes if candidates is None else candidates, CANDIDATES)
        self.choices = 2 + offered * is_ranked
        self.size = self.choices * len(COLUMNS)
        self.offers = Offers(
            np.zeros((count, batch.askers, self.choices), ROUTE),
            np.ones((count, 1), QUESTION),
            np.zeros((count, routes), OPEN_ROUTE),
            np.zeros((count, 2 + batch.plans.holder[0].size), ESTIMATE),
            np.zeros((count, hosts + 1), ESTIMATE),
            np.zeros((count, hosts), np.int64),
            np.zeros((count, hosts)),
            np.zeros((count, 1), GAUGE),
            np.zeros((count, hosts)),
        )

    @property
    def menu(self) -> Array:
        return self.offers.menu

    meaning = menu

    def read(self, batch: Any, shown: bool = True) -> Array:
        """(environments, askers, size): the observations, or empty ones."""
        self.rows = np.zeros((batch.count, batch.askers, self.size * shown), np.float32)
        rows = np.ndarray((batch.count, batch.askers, self.choices * shown), ROW, self.rows)
        batch.run(_offer, batch.manner, self.offers, rows)
        return self.rows

    def masks(self, batch: Any) -> Array:
        masks = self.menu["link"] != LOCAL
        masks[..., 0] = True if batch.manner == IN_TURN else batch.choosers() != NOBODY
        return masks


@entry
def _offer(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
    all_offers: Offers,
    rows: Array,
) -> None:
    """List each asker's offers, and fill in a zeroed ROW for each. NOBODY is offered no link."""
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        offers, sees_all = offers_at(all_offers, i), manner == IN_TURN
        follow(network, world, offers.gauge[0], offers.demand)
        for asker in range(len(offers.menu)):
            menu, user = offers.menu[asker], asked_by(world, manner, asker)
            for action in range(len(menu)):
                menu[action].link = WAIT if action == len(menu) - 1 else LOCAL
                menu[action].host = NOBODY
            if user != NOBODY:
                _list_routes(network, plan, world, user, sees_all, offers)
                _rank(offers, menu[1:-1])
                if rows.shape[2]:
                    _describe(network, plan, world, user, sees_all, offers, menu, rows[i, asker])


@kernel
def _describe(
    network: Network,
    plan: Plan,
    world: World,
    user: int,
    sees_all: bool,
    offers: Offers,
    menu: Array,
    rows: Array,
) -> None:
    describe_user(network, world, user, rows[0])
    describe_network(network, world, sees_all, rows[0])
    rows[0].offered_load = min(offers.gauge[0].offered_load, LIMIT)
    for action in range(len(menu)):
        link, row, shared = menu[action].link, rows[action], rows[0]
        if action > 0 and link == LOCAL:
            continue
        it = estimate_of(network, plan, world, user, offers, link, menu[action].host)
        describe_estimate(it, world.devices[user], row)
        if link > 0:
            describe_route(network, plan, world, menu[action], offers.demand, row)
        row.wait, row.age, row.queue = link == WAIT, shared.age, shared.queue
        row.battery, row.congestion = shared.battery, shared.congestion
        row.offered_load, row.time_weight = shared.offered_load, shared.time_weight
        row.sending, row.waiting = shared.sending, shared.waiting


@kernel
def _list_routes(
    network: Network, plan: Plan, world: World, user: int, sees_all: bool, offers: Offers
) -> None:
    """A task that travels is taken to reach its host as soon as the best link would allow."""
    estimates, question, task = (
        offers.estimates,
        offers.question[0],
        world.tasks[world.devices[user].oldest],
    )
    least_s, count = estimate(network, plan, world, user, sees_all, offers.demand, estimates), 0
    scratch = offers.forwarded[len(world.hosts)]
    for index in range(len(world.hosts)):
        host, there = world.hosts[index], offers.forwarded[index]
        if not has_seat(world, index):
            continue
        own, end = link_of(plan, index, 0), link_of(plan, index + 1, 0)
        first, stop = (1, len(estimates) - 1) if host.bps > 0 else (own, end)
        if host.bps > 0 and least_s < math.inf:
            way_s = host.delay_s + task.input_bits / host.bps
            estimate_host(network, world, task, host, least_s + way_s, question.priority, there)
            there.execution_s += way_s
        for link in range(first, stop):
            upload, is_own = estimates[link], own <= link < end
            if not upload.is_free:
                continue
            if is_own:
                estimate_host(
                    network, world, task, host, upload.upload_s, question.priority, scratch
                )
            it, route = upload if is_own else scratch, offers.routes[count]
            join(network, world, task, upload, scratch if is_own else there, it)
            route.link, route.host, route.cost, route.is_listed = link, index, it.cost, False
            count += 1
    question.routes = count


@kernel
def estimate_of(
    network: Network, plan: Plan, world: World, user: int, offers: Offers, link: int, host: int
) -> Record:
    """Of LOCAL, WAIT or an open route. It holds until the next call."""
    if link <= LOCAL or link_of(plan, host, 0) <= link < link_of(plan, host + 1, 0):
        return offers.estimates[link]
    it, task = offers.forwarded[len(world.hosts)], world.tasks[world.devices[user].oldest]
    join(network, world, task, offers.estimates[link], offers.forwarded[host], it)
    return it


@kernel
def _rank(offers: Offers, menu: Array) -> None:
    """Round by round, each host's cheapest route that is left, by rising cost."""
    routes, ranks, listed = offers.routes[: offers.question[0].routes], offers.ranks, 0
    while listed < min(len(menu), len(routes)):
        count, best = 0, -1
        for index in range(len(routes)):
            if not routes[index].is_listed and (best < 0 or routes[index].cost < routes[best].cost):
                best = index
            ends_host = index + 1 == len(routes) or routes[index + 1].host != routes[index].host
            if ends_host and best >= 0:
                count, best = (
                    insert_ranked(ranks, offers.scores, count, best, -routes[best].cost),
                    -1,
                )
        for rank in range(min(count, len(menu) - listed)):
            route = routes[ranks[rank]]
            menu[listed].link, menu[listed].host, route.is_listed = route.link, route.host, True
            listed += 1
