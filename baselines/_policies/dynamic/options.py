"""A short menu of whole decisions, controls and all, and a row of numbers about each.

The menu is local, the best route to each of the cheapest hosts, and waiting, all by `tuned`'s
prices. A row holds log10(1 + 10 x) of each column.
"""

import math

import numpy as np

from baselines._policies.dynamic.priced import Pricing
from baselines._policies.dynamic.priced_costs import (
    backlog_of,
    is_offered,
    local_cost,
    route_cost,
    waiting_cost,
    with_controls,
)
from baselines._policies.dynamic.tuned import tuned_prices
from mec_env._internal.environments import (
    APART,
    WAIT,
    Episodes,
    Offers,
    World,
    decide,
    estimate_of,
    is_asked,
    offers_at,
    seconds_left,
    strongest_server,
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
    features,
    flat,
    insert_ranked,
    kernel,
    link_of,
    network_at,
    plan_at,
    simd_log,
)
from mec_env._internal.support import TASKS

HOSTS = 3
CHOICES = HOSTS + 2
_OWN = (
    *("local", "wait", "forwarded", "cloud", "cost", "failures", "drain", "share"),
    "gap",  # The cost over the least on the menu, less 1.
    *("upload_s", "upload_harm", "execution_s", "execution_harm", "remaining_s", "held"),
    *("noise", "demand", "senders", "fading"),
    *("later_rivals", "earlier_rivals"),  # Other waiting users, by how well they reach the host.
    "din",  # How loud the upload would be where the users yet to be asked are heard best.
)
_SHARED = (
    *("least", "local_cost", "best_upload_s", "best_remaining_s"),
    *("waiting", "seated", "idle", "sending", "later", "offered_load"),
    *("age_s", "left_s", "cycles", "bits", "queue", "time_weight", "battery"),
    *TASKS,  # 1 for the task whose prices these are.
)
COLUMNS = (*_OWN, *_SHARED)
_ROW, _FIRST_SHARED, _FIRST_TASK = features(*COLUMNS), len(_OWN), len(COLUMNS) - len(TASKS)


class Options:
    def __init__(self, batch: Episodes, task: str) -> None:
        self._batch, self._task = batch, list(TASKS).index(task)
        self._pricing = Pricing(batch, tuned_prices(task))
        self.menu = np.zeros((batch.count, 1, CHOICES), batch.decisions.dtype)
        """A route that is missing, or a wait that would be fatal, has the link LOCAL."""
        hosts = batch.worlds.hosts.shape[1]
        self._scratch = (
            np.zeros(hosts),
            np.zeros(hosts, np.int64),
            np.zeros(HOSTS),
            np.zeros(HOSTS, np.int64),
        )

    def read(self) -> Array:
        """(environments, CHOICES, columns)."""
        self._pricing.estimate()
        rows = np.zeros((self._batch.count, CHOICES, len(COLUMNS)), np.float32)
        rows[..., _FIRST_TASK + self._task] = 1
        own = (self.menu, rows.view(_ROW)[..., 0], rows, self._scratch)
        self._batch.run(_list, self._pricing.view.offers, self._pricing.records, *own)
        return rows

    def take(self, actions: Array) -> None:
        self._batch.decisions[:] = np.take_along_axis(self.menu[:, 0], actions, 1)


@entry
def _list(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    all_offers: Offers,
    prices: Array,
    menus: Array,
    rows: Array,
    numbers: Array,
    scratch: tuple,
) -> None:
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        offers, menu = offers_at(all_offers, i), menus[i, 0]
        for choice in range(CHOICES):
            decide(menu[choice], LOCAL, NOBODY)
        if world.clock[0].user == NOBODY:
            continue
        _price(network, plan, world, offers, prices[i, 0], menu, rows[i], scratch)
        _describe_choices(network, plan, world, offers, menu, rows[i])
        _describe_rivals(network, plan, world, offers, menu, rows[i])
        _describe_situation(network, world, offers, rows[i])
        for choice in range(CHOICES):
            for column in range(_FIRST_SHARED, _FIRST_TASK):
                numbers[i, choice, column] = numbers[i, 0, column]
        values = flat(numbers[i])
        for index in range(len(values)):
            values[index] = simd_log(1 + 10 * min(values[index], 1e3)) * (1 / math.log(10))


@kernel
def _price(
    network: Network,
    plan: Plan,
    world: World,
    offers: Offers,
    price: Record,
    menu: Array,
    rows: Array,
    scratch: tuple,
) -> None:
    (costs, links, scores, ranks), backlog, count = scratch, backlog_of(network, world), 0
    for host in range(len(costs)):
        costs[host] = math.inf
    for index in range(offers.question[0].routes):
        route = offers.routes[index]
        if route.cost < costs[route.host] and is_offered(offers, route):
            cost = route_cost(network, plan, world, offers, price, backlog, route)
            if cost < costs[route.host]:
                costs[route.host], links[route.host] = cost, route.link
    for host in range(len(costs)):
        if costs[host] < math.inf:
            count = insert_ranked(ranks, scores, count, host, -costs[host])
    least, menu[0].local_hz, fails = local_cost(network, world, offers, price, backlog)
    rows[0].cost, rows[0].local_cost, rows[0].failures = least, least, fails
    for rank in range(count):
        host, choice, row = ranks[rank], menu[1 + rank], rows[1 + rank]
        decide(choice, links[host], host)
        cost, is_lost = with_controls(
            network, plan, world, offers, price, backlog, costs[host], choice
        )
        row.cost, row.failures, row.share = cost, is_lost, choice.share
        if cost < least:
            least, fails = cost, is_lost
    cost = waiting_cost(network, world, offers, price, backlog)
    if cost < math.inf:
        menu[CHOICES - 1].link = WAIT
        rows[CHOICES - 1].cost = min(cost, least / 2) if fails else cost
        least = min(least, rows[CHOICES - 1].cost)
    rows[0].least = least
    for choice in range(CHOICES):
        rows[choice].cost = max(rows[choice].cost, 0.0)
        rows[choice].gap = max(rows[choice].cost - least, 0.0) / max(least, 1e-9)


@kernel
def _describe_choices(
    network: Network, plan: Plan, world: World, offers: Offers, menu: Array, rows: Array
) -> None:
    user, servers = world.clock[0].user, len(network.servers)
    rows[0].local, rows[CHOICES - 1].wait = 1.0, 1.0
    rows[0].remaining_s = offers.estimates[LOCAL].work_s
    for choice in range(CHOICES - 1):
        link, host, row = menu[choice].link, menu[choice].host, rows[choice]
        if choice > 0 and link == LOCAL:
            return
        it = estimate_of(network, plan, world, user, offers, link, host)
        row.drain = it.energy_j / max(world.devices[user].charge_j, it.energy_j, 1e-99)
        if choice == 0:
            continue
        server, subchannel = ends_of(plan, link)
        row.forwarded, row.cloud = server != host, world.hosts[host].scheduler == APART
        row.upload_s, row.upload_harm, row.noise = it.upload_s, it.upload_harm, it.noise
        row.execution_s, row.execution_harm = it.execution_s, it.execution_harm
        row.remaining_s, row.held = it.remaining_s, world.hosts[host].held / 4
        mean_gain = max(world.means[1, user * servers + server], 1e-99)
        row.demand, row.fading = (
            offers.demand[host],
            network.gain[user, server, subchannel] / mean_gain / 4,
        )
        for other in range(servers):
            row.senders += (plan.holder[subchannel, other] != NOBODY) / servers


@kernel
def _describe_rivals(
    network: Network, plan: Plan, world: World, offers: Offers, menu: Array, rows: Array
) -> None:
    user, servers = world.clock[0].user, len(network.servers)
    for other in range(len(world.devices)):
        if other == user or not is_asked(world.devices[other]):
            continue
        means = world.means[1, other * servers :]
        home = strongest_server(means, servers)
        rows[0].later += (other > user) / servers
        for choice in range(1, CHOICES - 1):
            link, host, row = menu[choice].link, menu[choice].host, rows[choice]
            if link == LOCAL or host >= servers:
                continue
            reach = math.sqrt(means[host] / max(means[home], 1e-99))
            if other < user:
                row.earlier_rivals += reach
                continue
            row.later_rivals += reach
            heard = offers.estimates[link_of(plan, home, ends_of(plan, link)[1])]
            row.din += row.upload_s * heard.quiet_nats


@kernel
def _describe_situation(network: Network, world: World, offers: Offers, rows: Array) -> None:
    clock, servers, it = world.clock[0], len(network.servers), rows[0]
    device = world.devices[clock.user]
    task = world.tasks[device.oldest]
    for server in range(servers):
        it.seated += world.hosts[server].held / servers
        it.idle += (world.hosts[server].held == 0) / servers
    waiting = sending = 0
    for user in range(len(world.devices)):
        waiting += world.devices[user].waiting
        sending += world.devices[user].sending != NOBODY
    it.waiting, it.sending = waiting / servers, sending / servers
    it.best_upload_s, it.best_remaining_s = rows[1].upload_s, rows[1].remaining_s
    it.offered_load = offers.gauge[0].offered_load
    it.age_s, it.left_s = (
        max(clock.now_s - task.arrival_s, 0.0),
        max(seconds_left(world, task), 0.0),
    )
    it.cycles, it.bits, it.queue = task.cycles / 1e9, task.input_bits / 1e7, device.waiting - 1
    it.time_weight = network.users[clock.user].time_weight
    it.battery = (
        1.0
        if device.battery_j == math.inf
        else max(device.charge_j, 0.0) / max(device.battery_j, 1e-99)
    )
