"""What the asked user of the dynamic environment is offered, and the row that shows each offer."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, features, inlined, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, link_of
from mec_env._cost_model.power import cap_power
from mec_env._cost_model.ranking import insert_ranked
from mec_env._dynamic.world import WAIT, World
from mec_env._envs.dynamic.estimates import ESTIMATE, estimate
from mec_env._envs.shared.bounds import LIMIT

COLUMNS = (
    *("link", "wait", "cost", "upload", "quiet_upload", "upload_harm", "execution"),
    *("execution_harm", "failures", "drain", "work", "load", "demand", "busy", "noise"),
    *("age", "queue", "battery", "time_weight", "congestion", "sending", "waiting", "offered_load"),
)
ROW = features(*COLUMNS)


class Offers(NamedTuple):
    links: Array
    """(2 + candidates,): what each action stands for: LOCAL, a link or WAIT."""
    scores: Array
    """(2 + candidates,): scratch."""
    estimates: Array
    """(2 + links,) ESTIMATE, by link. That of WAIT is the last."""


def new_offers(shape: tuple[int, ...], candidates: int, count: int) -> Offers:
    return Offers(
        np.zeros((count, 2 + candidates), np.int64),
        np.zeros((count, 2 + candidates)),
        np.zeros((count, 2 + shape[1] * shape[2]), ESTIMATE),
    )


@inlined
def offers_at(offers: Offers, i: int) -> Offers:
    return Offers(offers.links[i], offers.scores[i], offers.estimates[i])


@kernel
def offer(
    network: Network,
    plan: Plan,
    world: World,
    user: int,
    sees_all: bool,
    offers: Offers,
    rows: Array,
) -> None:
    """List a user's offers, and fill in a zeroed ROW for each. NOBODY is offered no link."""
    links = offers.links
    for action in range(len(links)):
        links[action] = WAIT if action == len(links) - 1 else LOCAL
    if user == NOBODY:
        return
    cap_power(network, user, world.devices[user].max_power_w)  # Its last upload is over.
    estimate(network, plan, world, user, sees_all, offers.estimates)
    _rank(network, plan, offers.estimates, links[1:-1], offers.scores[1:-1])
    _describe_user(network, world, user, rows[0])
    _describe_network(world, sees_all, rows[0])
    for action in range(len(links)):
        link, row, shared = links[action], rows[action], rows[0]
        if action > 0 and link == LOCAL:
            continue
        _describe_estimate(offers.estimates[link], world.devices[user], row)
        if link > 0:
            _describe_link(network, plan, world, link, row)
        row.wait, row.age, row.queue = link == WAIT, shared.age, shared.queue
        row.battery, row.congestion = shared.battery, shared.congestion
        row.offered_load, row.time_weight = shared.offered_load, shared.time_weight
        row.sending, row.waiting = shared.sending, shared.waiting


@kernel
def _rank(network: Network, plan: Plan, estimates: Array, links: Array, scores: Array) -> None:
    """Round by round, each server's cheapest link that is left, by rising cost."""
    listed = 0
    while listed < len(links):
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
                count = insert_ranked(links[listed:], scores[listed:], count, best, score)
        if count == 0:
            return
        listed += count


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
def _describe_link(network: Network, plan: Plan, world: World, link: int, row: Record) -> None:
    server, subchannel = ends_of(plan, link)
    senders = 0
    for other in range(len(network.servers)):
        senders += plan.holder[subchannel, other] != NOBODY
    row.link = 1.0
    row.load = world.hosts[server].held / network.servers[server].quota
    row.demand = min(world.hosts[server].demand / 2, LIMIT)
    row.busy = senders / len(network.servers)


@kernel
def _describe_user(network: Network, world: World, user: int, row: Record) -> None:
    clock, device = world.clock[0], world.devices[user]
    row.age = max(clock.now_s - world.tasks[device.oldest].arrival_s, 0.0) / clock.deadline_s
    row.time_weight = network.users[user].time_weight
    row.queue = math.log10(device.waiting)
    row.battery = (
        1.0 if device.battery_j == math.inf else device.charge_j / max(device.battery_j, 1e-99)
    )


@kernel
def _describe_network(world: World, sees_all: bool, row: Record) -> None:
    servers, held, sending, waiting = len(world.hosts), 0, 0, 0
    for server in range(servers):
        held += world.hosts[server].held
    for user in range(len(world.devices)):
        sending += world.devices[user].sending != NOBODY
        waiting += world.devices[user].waiting
    row.congestion = min(held / servers / 2, LIMIT)
    row.sending = min(sending / servers, LIMIT)
    row.waiting = _squashed(waiting / servers) if sees_all else 0.0
    row.offered_load = min(world.tasks[world.clock[0].arrived - 1].offered_load, LIMIT)
