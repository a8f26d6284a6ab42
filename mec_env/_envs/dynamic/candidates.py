"""What the asked user of the dynamic environment is offered, and the row that shows each offer."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_env._checks import number
from mec_env._compiling import Array, entry, features, inlined, kernel
from mec_env._cost_model.network import (
    LOCAL,
    NOBODY,
    Network,
    Plan,
    Record,
    ends_of,
    link_of,
    plan_at,
)
from mec_env._cost_model.ranking import insert_ranked
from mec_env._dynamic.slots import IN_TURN, asked_by
from mec_env._dynamic.world import WAIT, World, world_at
from mec_env._envs.dynamic.actions import ROUTE
from mec_env._envs.dynamic.estimates import ESTIMATE, estimate
from mec_env._envs.dynamic.load import GAUGE, follow
from mec_env._envs.shared.batch import CANDIDATES
from mec_env._envs.shared.bounds import LIMIT
from mec_env._model.sampling import Periods, network_at

COLUMNS = (
    *("link", "wait", "cost", "upload", "quiet_upload", "upload_harm", "execution"),
    *("execution_harm", "failures", "drain", "work", "load", "demand", "busy", "noise"),
    *("age", "queue", "battery", "time_weight", "congestion", "sending", "waiting", "offered_load"),
)
ROW = features(*COLUMNS)


class Offers(NamedTuple):
    """Of one environment; or, with one more axis in front, of a batch."""

    menu: Array
    """(askers, 2 + candidates) ROUTE: what each action stands for."""
    scores: Array
    """(2 + candidates,): scratch."""
    estimates: Array
    """(2 + links,) ESTIMATE, by link, for the last asker. That of WAIT is the last."""
    gauge: Array
    """(1,) GAUGE."""
    demand: Array
    """(hosts,): see `load.follow`."""


@inlined
def offers_at(offers: Offers, i: int) -> Offers:
    menu, scores, estimates, gauge, demand = offers
    return Offers(menu[i], scores[i], estimates[i], gauge[i], demand[i])


class Candidates:
    """The view of ranked links, which estimates what each would cost."""

    def __init__(self, batch: Any, candidates: int | None) -> None:
        _, servers, subchannels = batch.scenario.shape
        links, count = servers * subchannels, batch.count
        self.choices = 2 + number(
            "candidates", links if candidates is None else candidates, CANDIDATES
        )
        self.size = self.choices * len(COLUMNS)
        self.offers = Offers(
            np.zeros((count, batch.askers, self.choices), ROUTE),
            np.zeros((count, self.choices)),
            np.zeros((count, 2 + links), ESTIMATE),
            np.zeros((count, 1), GAUGE),
            np.zeros(batch.worlds.hosts.shape),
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
                estimate(network, plan, world, user, sees_all, offers.demand, offers.estimates)
                _rank(network, plan, offers.estimates, menu[1:-1], offers.scores[1:-1])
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
    _describe_user(network, world, user, rows[0])
    _describe_network(network, world, sees_all, rows[0])
    rows[0].offered_load = min(offers.gauge[0].offered_load, LIMIT)
    for action in range(len(menu)):
        link, row, shared = menu[action].link, rows[action], rows[0]
        if action > 0 and link == LOCAL:
            continue
        _describe_estimate(offers.estimates[link], world.devices[user], row)
        if link > 0:
            _describe_route(network, plan, world, menu[action], offers.demand, row)
        row.wait, row.age, row.queue = link == WAIT, shared.age, shared.queue
        row.battery, row.congestion = shared.battery, shared.congestion
        row.offered_load, row.time_weight = shared.offered_load, shared.time_weight
        row.sending, row.waiting = shared.sending, shared.waiting


@kernel
def _rank(network: Network, plan: Plan, estimates: Array, menu: Array, scores: Array) -> None:
    """Round by round, each server's cheapest link that is left, by rising cost."""
    listed = 0
    while listed < len(menu):
        count = 0
        for server in range(len(network.servers)):
            best = LOCAL
            for link in range(link_of(plan, server, 0), link_of(plan, server + 1, 0)):
                it = estimates[link]
                if it.open and not it.listed and (best == LOCAL or it.cost < estimates[best].cost):
                    best = link
            if best != LOCAL:
                estimates[best].listed = True
                score = -estimates[best].cost
                count = insert_ranked(menu[listed:]["link"], scores[listed:], count, best, score)
        if count == 0:
            break
        listed += count
    for rank in range(listed):
        menu[rank].host = ends_of(plan, menu[rank].link)[0]


@kernel
def _squashed(value: float) -> float:
    """Nearly linear below 0.1, where good links differ, and logarithmic above."""
    return min(math.log(1 + 10 * value) * (1 / math.log(10)), LIMIT) if value > 0 else 0.0


@kernel
def _describe_estimate(it: Record, device: Record, row: Record) -> None:
    row.cost = _squashed(it.cost)
    row.upload = _squashed(it.upload)
    row.quiet_upload = _squashed(it.quiet_upload)
    row.upload_harm = _squashed(it.upload_harm)
    row.execution = _squashed(it.execution)
    row.execution_harm = _squashed(it.execution_harm)
    row.failures = min(it.failures, LIMIT)
    row.drain = _squashed(drain(it, device))
    row.work = _squashed(it.work_s)
    row.noise = _squashed(it.noise)


@kernel
def drain(it: Record, device: Record) -> float:
    """The share of the battery's present charge that an answer would use."""
    return it.energy_j / max(device.charge_j, it.energy_j, 1e-99)


@kernel
def _describe_route(
    network: Network, plan: Plan, world: World, route: Record, demand: Array, row: Record
) -> None:
    host, subchannel = world.hosts[route.host], ends_of(plan, route.link)[1]
    senders = 0
    for other in range(len(network.servers)):
        senders += plan.holder[subchannel, other] != NOBODY
    row.link = 1.0
    row.load = host.held / host.quota
    row.demand = min(demand[route.host] / 2, LIMIT)
    row.busy = senders / len(network.servers)


@kernel
def _describe_user(network: Network, world: World, user: int, row: Record) -> None:
    clock, device = world.clock[0], world.devices[user]
    task = world.tasks[device.oldest]
    row.age = max(clock.now_s - task.arrival_s, 0.0) / task.deadline_s
    row.time_weight = network.users[user].time_weight
    row.queue = math.log10(device.waiting)
    row.battery = (
        1.0 if device.battery_j == math.inf else device.charge_j / max(device.battery_j, 1e-99)
    )


@kernel
def _describe_network(network: Network, world: World, sees_all: bool, row: Record) -> None:
    servers, held, sending, waiting = len(network.servers), 0, 0, 0
    for server in range(servers):
        held += world.hosts[server].held
    for user in range(len(world.devices)):
        sending += world.devices[user].sending != NOBODY
        waiting += world.devices[user].waiting
    row.congestion = min(held / servers / 2, LIMIT)
    row.sending = min(sending / servers, LIMIT)
    row.waiting = _squashed(waiting / servers) if sees_all else 0.0
