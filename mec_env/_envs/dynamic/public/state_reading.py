"""Taking a `State` from a batch of worlds."""

import math
from operator import itemgetter
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import NOBODY, Network, Plan, Record
from mec_env._dynamic.hosts import work_cycles
from mec_env._dynamic.simulation import SETTLED, WAITING, World, seconds_left, world_at
from mec_env._dynamic.slots import IN_TURN, is_asked
from mec_env._envs.dynamic.public.state import Accrued, Hosts, State, Tasks, Users
from mec_env._envs.dynamic.rewards.ledger import ACCRUED, accrue, is_over
from mec_env._model.sampling import Periods, network_at

_WHOLE = ("present", "user", "waiting", "quota", "held", "row", "stage", "host", "open_tasks")
_SCALARS = State.__slots__[: State.__slots__.index("asked")]
_HEAD, _USER, _HOST, _TASK = (
    record(*((name, "i8") if name in _WHOLE else name for name in names))
    for names in ((*_SCALARS, "open_tasks"), Users._fields, Hosts._fields, Tasks._fields)
)
_users, _hosts, _tasks, _accrued = (
    itemgetter(*part._fields) for part in (Users, Hosts, Tasks, Accrued)
)


def state_of(batch: Any, single: bool, room: int = 128) -> State:
    """`room` is for the open tasks, and grows if it is too small."""
    (count, users, servers, subchannels), worlds = batch.periods.gain.shape, batch.worlds
    parts = (
        np.empty(count, _HEAD),
        np.empty((count, users), bool),
        np.empty((count, users), _USER),
        np.empty(worlds.hosts.shape, _HOST),
        np.empty((count, room), _TASK),
        np.empty((count, users), ACCRUED),
    )
    batch.run(_read, batch.manner, batch.ledger.bookmarks, batch.ledger.closed, *parts)
    head, asked, people, hosts, tasks, accrued = parts
    at: Any = 0 if single else slice(None)
    scalars: Any = head.item() if single else [head[name] for name in _HEAD.names or ()]
    if (most := scalars[-1] if single else int(scalars[-1].max())) > room:
        return state_of(batch, single, most)
    arrays: Any = (
        asked[at],
        batch.periods.gain[at].copy(),
        worlds.heard_w[:, 1:].reshape(count, servers, subchannels)[at].copy(),
        batch.plans.holder[at].swapaxes(-1, -2).copy(),
        Users._make(_users(people[at])),
        Hosts._make(_hosts(hosts[at])),
        Tasks._make(_tasks(tasks[at, :most])),
        Accrued._make(_accrued(accrued[at])),
    )
    return State(*scalars[:-1], *arrays)


@entry
def _read(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
    bookmarks: Array,
    closed: Array,
    heads: Array,
    asked: Array,
    users: Array,
    hosts: Array,
    tasks: Array,
    accrued: Array,
) -> None:
    for i in range(first, stop):
        network, world, head = network_at(periods, i), world_at(worlds, i), heads[i]
        clock = world.clock[0]
        head.time_s, head.user, head.slot_s = clock.now_s, clock.user, clock.slot_s
        head.failure_cost, head.kappa = clock.failure_cost, network.kappa
        head.bandwidth_hz, head.noise_w = network.bandwidth_hz, network.noise_w
        head.min_power_w = network.min_power_w
        head.amplifier_efficiency = network.amplifier_efficiency
        for user in range(len(world.devices)):
            is_turn = user == clock.user or manner != IN_TURN
            asked[i, user] = is_turn and is_asked(world.devices[user])
            _read_user(network, world, user, users[i, user])
        for host in range(len(world.hosts)):
            _read_host(network, world, host, hosts[i, host])
        accrue(network, world, bookmarks[i], closed[i], accrued[i])
        head.open_tasks = _read_tasks(world, bookmarks[i].first_open, tasks[i])


@kernel
def _read_user(network: Network, world: World, index: int, it: Record) -> None:
    user, device, now_s = network.users[index], world.devices[index], world.clock[0].now_s
    it.x_m, it.y_m, it.local_hz, it.time_weight = (
        user.x_m,
        user.y_m,
        user.local_hz,
        user.time_weight,
    )
    it.max_power_w, it.charge_j, it.battery_j = (
        device.max_power_w,
        device.charge_j,
        device.battery_j,
    )
    it.harvest_w, it.waiting = device.harvest_w, device.waiting
    it.present = 1 - device.away
    it.local_wait_s = max(device.free_at_s - now_s, 0.0)
    it.input_bits = it.cycles = it.age_s = it.left_s = 0.0
    if device.waiting:
        task = world.tasks[device.oldest]
        it.input_bits, it.cycles = task.input_bits, task.cycles
        it.age_s, it.left_s = max(now_s - task.arrival_s, 0.0), seconds_left(world, task)


@kernel
def _read_host(network: Network, world: World, index: int, it: Record) -> None:
    host, it.x_m, it.y_m = world.hosts[index], math.nan, math.nan
    if index < len(network.servers):
        it.x_m, it.y_m = network.servers[index].x_m, network.servers[index].y_m
    it.hz, it.quota, it.held, it.bps, it.delay_s = (
        host.hz,
        host.quota,
        host.held,
        host.bps,
        host.delay_s,
    )
    it.work_cycles = work_cycles(world, host)


@kernel
def _read_tasks(world: World, first: int, rows: Array) -> int:
    """Count the open tasks, write as many as there is room for, and pad the rest."""
    now_s, count = world.clock[0].now_s, 0
    for index in range(first, world.clock[0].arrived):
        task = world.tasks[index]
        if is_over(world, task):
            continue
        if count < len(rows):
            it = rows[count]
            it.row, it.user, it.stage, it.host = index, task.user, task.stage, task.host
            it.bits_left, it.cycles_left = task.bits_left, task.cycles_left
            if task.stage == WAITING:
                it.bits_left, it.cycles_left = task.input_bits, task.cycles
            elif task.stage == SETTLED:
                it.host, it.bits_left, it.cycles_left = NOBODY, 0.0, 0.0
            own_cycles = max(task.local_end_s - now_s, 0.0) * task.local_hz
            it.cycles_left += min(own_cycles, (1 - task.share) * task.cycles)
            it.age_s, it.left_s = max(now_s - task.arrival_s, 0.0), seconds_left(world, task)
        count += 1
    for index in range(count, len(rows)):
        it = rows[index]
        it.row = it.user = it.stage = it.host = NOBODY
        it.bits_left = it.cycles_left = it.age_s = it.left_s = 0.0
    return count
