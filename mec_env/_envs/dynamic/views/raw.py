"""The raw view: physical quantities with no estimate of cost, and actions that name places."""

import math
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, features, kernel, simd_log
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
from mec_env._dynamic.hosts import work_cycles
from mec_env._dynamic.routes import FIRST, fastest_link, full_sinr, soonest_link, travel_s
from mec_env._dynamic.simulation import SOONEST, WAIT, World, seconds_left, world_at
from mec_env._dynamic.slots import IN_TURN, is_asked
from mec_env._envs.dynamic.environments.actions import ROUTE
from mec_env._envs.dynamic.views.load import GAUGE, follow
from mec_env._envs.shared.bounds import LIMIT
from mec_env._model.sampling import Periods, network_at

_SHARE = 1 / 9
"""With this unit, 0 and 1 read as themselves."""
USER_UNITS = {
    **{"asked": _SHARE, "waiting": 1, "input_bits": 1e6, "cycles": 1e8, "age_s": 0.1},
    **{"left_s": 0.5, "local_hz": 1e8, "local_wait_s": 0.2, "time_weight": _SHARE},
    **{"battery": _SHARE, "charge_j": 0.1, "best_snr": 1},
    **{"mean_held": 1, "mean_sending": _SHARE, "mean_waiting": _SHARE},
}
HOST_UNITS = {
    **{"open": _SHARE, "sinr": 1, "snr": 1, "leak": 1, "drowning": 1, "senders": 1},
    **{"travel_s": 0.1, "hz": 1e9, "work_s": 0.1, "held": 1, "load": _SHARE, "demand": 1},
}
"""An element of the observation is log10(1 + x / unit)."""
_USER, _HOST = features(*USER_UNITS), features(*HOST_UNITS)


class RawView:
    def __init__(self, batch: Any, sees_all: bool) -> None:
        (count, hosts), subchannels = batch.worlds.hosts.shape, batch.scenario.num_subchannels
        self.choices, self.sees_all = hosts + 2, sees_all
        self.scales = 1 / np.array([*USER_UNITS.values(), *[*HOST_UNITS.values()] * hosts])
        self.size = len(self.scales)
        self.menu = np.zeros((count, batch.askers, self.choices), ROUTE)
        """What each action would stand for now."""
        self.meaning = np.zeros(self.menu.shape, ROUTE)
        self.meaning["link"] = [LOCAL, *[SOONEST] * hosts, WAIT]
        self.meaning["host"] = self.menu["host"] = [NOBODY, *range(hosts), NOBODY]
        self.gauges, self.demand = np.zeros(count, GAUGE), np.zeros((count, hosts))
        self.sums = np.zeros((count, subchannels, 3))

    def read(self, batch: Any) -> Array:
        """(environments, askers, size)."""
        rows = np.zeros((batch.count, batch.askers, self.size), np.float32)
        shape, strides = rows.shape[:2], rows.strides[:2]
        users = np.ndarray(shape, _USER, rows, 0, strides)
        hosts = np.ndarray(
            (*shape, self.choices - 2), _HOST, rows, _USER.itemsize, (*strides, _HOST.itemsize)
        )
        own = (self.gauges, self.demand, self.sums, self.menu, self.scales)
        batch.run(_show, batch.manner, self.sees_all, *own, users, hosts, rows)
        return rows

    def masks(self, batch: Any) -> Array:
        masks = self.menu["link"] != WAIT
        masks[..., -1] = True
        if batch.manner != IN_TURN:
            masks[..., :-1] &= (batch.choosers() != NOBODY)[..., None]
        return masks


@entry
def _show(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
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
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        follow(network, world, gauges[i], demand[i])
        for asker in range(rows.shape[1]):
            for action in range(1, menu.shape[2]):
                menu[i, asker, action].link = WAIT
        if world.clock[0].user == NOBODY:
            continue
        _announce(network, world, sees_all, demand[i], users[i, 0], hosts[i, 0])
        for asker in range(rows.shape[1] - 1, -1, -1):  # The first row last: others copy it.
            user, row = world.clock[0].user if manner == IN_TURN else asker, rows[i, asker]
            for index in range(len(row)):
                row[index] = rows[i, 0, index]
            _describe_user(network, world, user, users[i, asker])
            users[i, asker].best_snr = _survey(network, plan, world, user, sums[i])
            _describe_routes(network, plan, world, user, sums[i], menu[i, asker], hosts[i, asker])
            for index in range(len(row)):
                row[index] = min(simd_log(1 + row[index] * scales[index]) / math.log(10), LIMIT)


@kernel
def _announce(
    network: Network, world: World, sees_all: bool, demand: Array, totals: Record, rows: Array
) -> None:
    """What is the same for every user."""
    share = 1 / len(network.servers)
    for index in range(len(world.hosts)):
        host, row = world.hosts[index], rows[index]
        row.hz, row.held, row.load, row.demand = (
            host.hz,
            host.held,
            host.held / host.quota,
            demand[index],
        )
        if index < len(network.servers):
            row.work_s = work_cycles(world, host) / host.hz
            totals.mean_held += host.held * share
    for user in range(len(world.devices)):
        totals.mean_sending += (world.devices[user].sending != NOBODY) * share
        totals.mean_waiting += world.devices[user].waiting * sees_all * share


@kernel
def _describe_user(network: Network, world: World, index: int, row: Record) -> None:
    user, device, now_s = network.users[index], world.devices[index], world.clock[0].now_s
    row.asked, row.waiting, row.battery = is_asked(device), device.waiting, 1.0
    row.local_hz, row.time_weight = user.local_hz, user.time_weight
    row.local_wait_s = max(device.free_at_s - now_s, 0.0)
    if device.battery_j < math.inf:
        row.battery, row.charge_j = device.charge_j / max(device.battery_j, 1e-99), device.charge_j
    if device.waiting:
        task = world.tasks[device.oldest]
        row.input_bits, row.cycles = task.input_bits, task.cycles
        row.age_s, row.left_s = max(now_s - task.arrival_s, 0.0), seconds_left(world, task)


@kernel
def _survey(network: Network, plan: Plan, world: World, user: int, sums: Array) -> float:
    """The user's best SNR. For each subchannel, `sums` gets its SNR over all servers, its SINR
    over those that receive there, and their number."""
    best, power_w = 0.0, world.devices[user].max_power_w
    for subchannel in range(len(plan.holder)):
        gains, drowning, senders = 0.0, 0.0, 0
        for server in range(len(network.servers)):
            gain = network.gain[user, server, subchannel]
            gains, best = gains + gain, max(best, gain)
            if plan.holder[subchannel, server] != NOBODY:
                drowning += power_w * gain / world.heard_w[link_of(plan, server, subchannel)]
                senders += 1
        sums[subchannel, 0], sums[subchannel, 1], sums[subchannel, 2] = gains, drowning, senders
    return best * power_w / network.noise_w


@kernel
def _describe_routes(
    network: Network, plan: Plan, world: World, user: int, sums: Array, menu: Array, rows: Array
) -> None:
    device = world.devices[user]
    bits = world.tasks[device.oldest].input_bits if device.waiting else 0.0
    fastest = fastest_link(network, plan, world, user, FIRST, len(network.servers))
    snr_per_gain = device.max_power_w / network.noise_w
    for host in range(len(rows)):
        link = menu[1 + host].link = soonest_link(network, plan, world, user, host, bits, fastest)
        if link == WAIT:
            continue
        row, (server, subchannel) = rows[host], ends_of(plan, link)
        gain = network.gain[user, server, subchannel]
        row.open, row.sinr, row.snr = (
            1.0,
            full_sinr(network, world, user, link),
            gain * snr_per_gain,
        )
        row.leak = max(sums[subchannel, 0] - gain, 0.0) * snr_per_gain * network.interference
        row.drowning, row.senders = sums[subchannel, 1] * network.interference, sums[subchannel, 2]
        row.travel_s = travel_s(plan, world, link, host, bits)
