"""The raw view: physical quantities with no estimate of cost, and actions that name places."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mec_env._compiling import Array, entry, features, kernel, record, simd_log
from mec_env._cost_model.network import LOCAL, NOBODY, Record, ends_of, link_of
from mec_env._dynamic.hosts import is_cloud, work_cycles
from mec_env._dynamic.records import ONE_USER, ROUTE, SOONEST, WAIT
from mec_env._dynamic.routes import delays_s, fastest_link, full_sinr, local_link, soonest_link
from mec_env._dynamic.simulation import Simulation, battery_level, bits_to, first_task, one_of
from mec_env._dynamic.slots import is_asked
from mec_env._envs.dynamic.public.state_reading import read_queue
from mec_env._envs.dynamic.views.load import GAUGE, follow
from mec_env._envs.shared.bounds import LIMIT

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

# An element of the observation is log10(1 + x / unit), and docs/observations.md says what each x
# is. The units are our choices, and part of the observation's definition.
SHARE = 1 / 9
"""With this unit, 0 and 1 read as themselves."""
USER_UNITS = {
    "asked": SHARE,
    "waiting": 1,
    "input_bits": 1e6,
    "cycles": 1e8,
    "age_s": 0.1,
    "left_s": 0.5,
    "local_hz": 1e8,
    "local_wait_s": 0.2,
    "time_weight": SHARE,
    "battery": SHARE,
    "charge_j": 0.1,
    "best_snr": 1,
    "mean_held": 1,
    "mean_sending": SHARE,
    "mean_waiting": SHARE,
}
HOST_UNITS = {
    "open": SHARE,
    "sinr": 1,
    "snr": 1,
    "leak": 1,
    "drowning": 1,
    "senders": 1,
    "travel_s": 0.1,
    "hz": 1e9,
    "work_s": 0.1,
    "held": 1,
    "load": SHARE,
    "demand": 1,
}
_USER = features(*USER_UNITS)
_HOST = features(*HOST_UNITS)
SUMS = record(
    "gain",  # The user's gain, summed over all servers.
    "drowning",  # Its SINR, summed over the servers that are receiving.
    "senders",  # How many of those there are.
)
"""How one user would be heard on a subchannel."""


class RawView:
    """Shows each decider its own columns, and then those of each host.

    Only a view that `sees_all` shows how many tasks wait at other users.
    """

    def __init__(self, batch: "Episodes", sees_all: bool) -> None:
        count, hosts = batch.sims.hosts.shape
        subchannels = batch.scenario.num_subchannels
        self.choices = hosts + 2
        self.sees_all = sees_all
        units = list(USER_UNITS.values()) + list(HOST_UNITS.values()) * hosts
        self.scales = 1 / np.array(units)
        self.size = len(self.scales)
        self.menu = np.zeros((count, batch.deciders, self.choices), ROUTE)
        """What each action would stand for now."""
        self.meaning = np.zeros(self.menu.shape, ROUTE)
        """What each action means: local, a host by whichever link is soonest then, or waiting."""
        self.meaning["link"] = [LOCAL] + [SOONEST] * hosts + [WAIT]
        self.meaning["host"] = [NOBODY, *range(hosts), NOBODY]
        self.menu["host"] = self.meaning["host"]
        self.gauges = np.zeros(count, GAUGE)
        self.demand = np.zeros((count, hosts))
        self.sums = np.zeros((count, subchannels), SUMS)

    def read(self, batch: "Episodes") -> Array:
        """Update the menu, and return the observations: (environments, deciders, size)."""
        rows = np.zeros((batch.count, batch.deciders, self.size), np.float32)
        # Two views of the same memory, in which the kernels can write each column by its name.
        shape = rows.shape[:2]
        strides = rows.strides[:2]
        users = np.ndarray(shape, _USER, rows, 0, strides)
        host_shape = (*shape, self.choices - 2)
        host_strides = (*strides, _HOST.itemsize)
        hosts = np.ndarray(host_shape, _HOST, rows, _USER.itemsize, host_strides)
        batch.run(
            _show,
            self.sees_all,
            self.gauges,
            self.demand,
            self.sums,
            self.menu,
            self.scales,
            users,
            hosts,
            rows,
        )
        return rows

    def masks(self, batch: "Episodes") -> Array:
        """(environments, deciders, choices): which actions are open. Waiting always is."""
        masks = self.menu["link"] != WAIT
        masks[..., -1] = True
        if batch.who_decides != ONE_USER:
            masks[..., :-1] &= (batch.choosers() != NOBODY)[..., None]
        return masks


@entry
def _show(
    first: int,
    stop: int,
    sims: Simulation,
    sees_all: bool,
    gauges: Array,
    demand: Array,
    sums: Array,
    menu: Array,
    scales: Array,
    users: Array,
    hosts: Array,
    rows: Array,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        follow(sim, gauges[i], demand[i])
        for index in range(rows.shape[1]):
            for action in range(1, menu.shape[2]):
                menu[i, index, action].link = WAIT
        if sim.clock.user == NOBODY or (sim.clock.pause and sim.rules.who_decides == ONE_USER):
            continue
        _announce(sim, sees_all, demand[i], users[i, 0], hosts[i, 0])
        for index in range(rows.shape[1] - 1, -1, -1):  # The first row last: others copy it.
            user = sim.clock.user if sim.rules.who_decides == ONE_USER else index
            row = rows[i, index]
            for column in range(len(row)):
                row[column] = rows[i, 0, column]
            describe_user(sim, user, users[i, index])
            users[i, index].best_snr = survey(sim, user, sums[i])
            _describe_routes(sim, user, sums[i], menu[i, index], hosts[i, index])
            compress(row, scales)


@kernel
def compress(row: Array, scales: Array) -> None:
    """Turn each quantity x of the row into log10(1 + x / unit)."""
    for column in range(len(row)):
        row[column] = min(simd_log(1 + row[column] * scales[column]) / math.log(10), LIMIT)


@kernel
def _announce(sim: Simulation, sees_all: bool, demand: Array, totals: Record, rows: Array) -> None:
    """Fill in the columns that are the same for every user."""
    share = 1 / len(sim.network.servers)
    for index, host in enumerate(sim.hosts):
        describe_host(sim, host, demand[index], rows[index])
        if not is_cloud(host):
            totals.mean_held += host.held * share
    for device in sim.devices:
        totals.mean_sending += (device.sending != NOBODY) * share
        if sees_all:
            totals.mean_waiting += device.waiting * share


@kernel
def describe_host(sim: Simulation, host: Record, demand: float, row: Record) -> None:
    row.hz = host.hz
    row.held = host.held
    row.load = host.held / host.quota if host.quota else 1.0
    row.demand = demand
    row.work_s = 0.0 if is_cloud(host) else work_cycles(sim, host) / host.hz


@kernel
def describe_user(sim: Simulation, user: int, row: Record) -> None:
    device = sim.devices[user]
    row.asked = is_asked(device)
    read_queue(sim, user, row)
    row.battery = battery_level(device)
    row.charge_j = device.charge_j if device.battery_j < math.inf else 0.0


@kernel
def survey(sim: Simulation, user: int, sums: Array) -> float:
    """Fill in the SUMS of each subchannel, and return the user's best SNR."""
    best = 0.0
    power_w = sim.devices[user].max_power_w
    for subchannel in range(len(sim.plan.holder)):
        gains = 0.0
        drowning = 0.0
        senders = 0.0
        for server in range(len(sim.network.servers)):
            gain = sim.network.gain[user, server, subchannel]
            gains += gain
            best = max(best, gain)
            if sim.plan.holder[subchannel, server] != NOBODY:
                drowning += power_w * gain / sim.heard_w[link_of(sim.plan, server, subchannel)]
                senders += 1
        sums[subchannel].gain = gains
        sums[subchannel].drowning = drowning
        sums[subchannel].senders = senders
    return best * power_w / sim.network.noise_w


@kernel
def _describe_routes(sim: Simulation, user: int, sums: Array, menu: Array, rows: Array) -> None:
    """Put the soonest link to each host on the menu, and describe it in that host's row."""
    fastest = fastest_link(sim, user)
    menu[0].link = local_link(sim, user)
    for host in range(len(rows)):
        bits = bits_to(sim, first_task(sim, user), host) if sim.devices[user].waiting else 0.0
        link = soonest_link(sim, user, host, bits, fastest)
        menu[1 + host].link = link
        if link != WAIT:
            describe_link(sim, user, link, sums, rows[host])
            rows[host].travel_s = delays_s(sim, user, link, host, bits)


@kernel
def describe_link(sim: Simulation, user: int, link: int, sums: Array, row: Record) -> None:
    server, subchannel = ends_of(sim.plan, link)
    gain = sim.network.gain[user, server, subchannel]
    snr_per_gain = sim.devices[user].max_power_w / sim.network.noise_w
    row.open = 1.0
    row.sinr = full_sinr(sim, user, link)
    row.snr = gain * snr_per_gain
    if sim.network.interference:
        row.leak = max(sums[subchannel].gain - gain, 0.0) * snr_per_gain
        row.drowning = sums[subchannel].drowning
    else:
        row.leak = 0.0
        row.drowning = 0.0
    row.senders = sums[subchannel].senders
