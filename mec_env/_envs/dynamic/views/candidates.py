"""The routes that an asked user is offered, ranked by what they are estimated to cost."""

from typing import TYPE_CHECKING

import numpy as np

from mec_env._checks import number
from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._cost_model.ranking import insert_ranked
from mec_env._dynamic.records import ONE_USER, ROUTE, WAIT
from mec_env._dynamic.routes import local_link
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._dynamic.slots import decider
from mec_env._envs.dynamic.views.candidate_rows import COLUMNS, ROW, describe
from mec_env._envs.dynamic.views.estimates import (
    Estimates,
    estimates_at,
    list_routes,
    new_estimates,
)
from mec_env._envs.dynamic.views.load import follow
from mec_env._envs.shared.batch import CANDIDATES
from mec_env._model.dynamics import count_hosts
from mec_env._model.scenario import Scenario

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

_NO_ROUTE = -1


def count_routes(scenario: Scenario) -> int:
    """The most routes that can be open: every link, to each host that it reaches."""
    settings = scenario.dynamics
    servers = scenario.num_servers
    reached = count_hosts(settings, servers if settings["backhaul_bps"] else 1)
    return servers * scenario.num_subchannels * reached


class Candidates:
    """The view of ranked routes, which estimates what each would cost."""

    def __init__(self, batch: "Episodes", candidates: int | None, is_ranked: bool = True) -> None:
        """A policy that goes through all routes needs no ranks."""
        routes = count_routes(batch.scenario)
        by_host = batch.sims.hosts.shape
        offered = number("candidates", routes if candidates is None else candidates, CANDIDATES)
        ranked = offered if is_ranked else 0
        self.choices = ranked + 2  # With local and waiting.
        self.size = self.choices * len(COLUMNS)
        self.menu = np.zeros((batch.count, batch.deciders, self.choices), ROUTE)
        """What each action stands for: local, the candidates and waiting. One that is missing is
        local too."""
        self.estimates = new_estimates(batch.sims, routes)
        """These are about the last user who decides."""
        self._scratch = np.zeros(by_host, np.int64), np.zeros(by_host)

    @property
    def meaning(self) -> Array:
        """What each action means. Here that is the menu itself, unlike in the raw view."""
        return self.menu

    def read(self, batch: "Episodes", shown: bool = True) -> Array:
        """Update the menu, and return the observations: (environments, deciders, size).

        Unless they are `shown`, their size is 0, which saves the time of describing the actions.
        """
        described = self.choices if shown else 0
        size = described * len(COLUMNS)
        self.rows = np.zeros((batch.count, batch.deciders, size), np.float32)
        named_rows = np.ndarray((batch.count, batch.deciders, described), ROW, self.rows)
        ranks, scores = self._scratch
        batch.run(_offer, self.estimates, ranks, scores, self.menu, named_rows)
        return self.rows

    def masks(self, batch: "Episodes") -> Array:
        """(environments, deciders, choices): which actions exist."""
        masks = self.menu["link"] != LOCAL
        # The first action exists if it is LOCAL. Where local work is closed, it stands for waiting.
        masks[..., 0] = ~masks[..., 0]
        if batch.who_decides != ONE_USER:
            masks[..., 0] &= batch.choosers() != NOBODY
        return masks


@entry
def _offer(
    first: int,
    stop: int,
    sims: Simulation,
    estimates: Estimates,
    ranks: Array,
    scores: Array,
    menus: Array,
    rows: Array,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        estimated = estimates_at(estimates, i)
        follow(sim, estimated.gauge, estimated.demand)
        for index in range(menus.shape[1]):
            menu = menus[i, index]
            user = decider(sim, index)
            for action in range(len(menu)):
                menu[action].link = WAIT if action == len(menu) - 1 else LOCAL
                menu[action].host = NOBODY
            if user == NOBODY:
                continue
            menu[0].link = local_link(sim, user)
            list_routes(sim, estimated, user)
            if len(menu) > 2:
                open_routes = estimated.routes[: estimated.question.routes]
                _rank(open_routes, ranks[i], scores[i], menu[1:-1])
            if rows.shape[2] > 0:
                describe(sim, estimated, menu, rows[i, index])


@kernel
def _rank(routes: Array, ranks: Array, scores: Array, menu: Array) -> None:
    """Fill the menu in rounds, so that it offers many hosts before many links to one.

    A round lists each host's cheapest route that is left, by rising cost.
    """
    for route in routes:
        route.is_offered = False
    listed = 0
    while listed < min(len(menu), len(routes)):
        count = 0
        best = _NO_ROUTE
        for index, route in enumerate(routes):
            if not route.is_offered and (best == _NO_ROUTE or route.cost < routes[best].cost):
                best = index
            is_last_of_host = index + 1 == len(routes) or routes[index + 1].host != route.host
            if is_last_of_host and best != _NO_ROUTE:
                count = insert_ranked(ranks, scores, count, best, -routes[best].cost)
                best = _NO_ROUTE
        for rank in range(min(count, len(menu) - listed)):
            route = routes[ranks[rank]]
            route.is_offered = True
            menu[listed].link = route.link
            menu[listed].host = route.host
            listed += 1
