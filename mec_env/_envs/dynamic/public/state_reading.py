"""Taking a `State` from a batch of simulations."""

import math
from operator import itemgetter
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.hosts import is_cloud, work_cycles
from mec_env._dynamic.records import ONE_USER, SETTLED, WAITING
from mec_env._dynamic.simulation import (
    Simulation,
    age_s,
    first_task,
    local_wait_s,
    one_of,
    seconds_left,
)
from mec_env._dynamic.slots import is_asked
from mec_env._envs.dynamic.public.ledger import ACCRUED, Ledger, accrue, is_over
from mec_env._envs.dynamic.public.state import Accrued, Hosts, State, Tasks, Users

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
    sims = batch.sims
    count, users, servers, subchannels = sims.network.gain.shape
    parts = (
        np.empty(count, _HEAD),
        np.empty((count, users), bool),
        np.empty((count, users), _USER),
        np.empty(sims.hosts.shape, _HOST),
        np.empty((count, room), _TASK),
        np.empty((count, users), ACCRUED),
    )
    batch.run(_read, batch.ledger, parts)
    head, asked, people, hosts, tasks, accrued = parts
    at: Any = 0 if single else slice(None)
    scalars: Any = head.item() if single else [head[name] for name in _HEAD.names or ()]
    if (most := scalars[-1] if single else int(scalars[-1].max())) > room:
        return state_of(batch, single, most)
    arrays: Any = (
        asked[at],
        sims.network.gain[at].copy(),
        sims.heard_w[:, 1:].reshape(count, servers, subchannels)[at].copy(),
        sims.plan.holder[at].swapaxes(-1, -2).copy(),
        Users._make(_users(people[at])),
        Hosts._make(_hosts(hosts[at])),
        Tasks._make(_tasks(tasks[at, :most])),
        Accrued._make(_accrued(accrued[at])),
    )
    return State(*scalars[:-1], *arrays)


@entry
def _read(first: int, stop: int, sims: Simulation, ledger: Ledger, parts: tuple) -> None:
    heads, asked, users, hosts, tasks, accrued = parts
    for i in range(first, stop):
        sim, head = one_of(sims, i), heads[i]
        head.time_s = sim.clock.now_s
        head.user = sim.clock.user
        head.slot_s = sim.rules.slot_s
        head.failure_cost = sim.rules.failure_cost
        head.kappa = sim.network.kappa
        head.bandwidth_hz = sim.network.bandwidth_hz
        head.noise_w = sim.network.noise_w
        head.min_power_w = sim.network.min_power_w
        head.amplifier_efficiency = sim.network.amplifier_efficiency
        for user in range(len(sim.devices)):
            is_turn = user == sim.clock.user or sim.rules.who_decides != ONE_USER
            asked[i, user] = is_turn and is_asked(sim.devices[user])
            _read_user(sim, user, users[i, user])
        for host in range(len(sim.hosts)):
            _read_host(sim, host, hosts[i, host])
        accrue(sim, ledger.bookmarks[i], ledger.closed[i], accrued[i])
        head.open_tasks = _read_tasks(sim, ledger.bookmarks[i].first_open, tasks[i])


@kernel
def _read_user(sim: Simulation, index: int, shown: Record) -> None:
    user, device = sim.network.users[index], sim.devices[index]
    shown.x_m, shown.y_m = user.x_m, user.y_m
    shown.max_power_w = device.max_power_w
    shown.charge_j, shown.battery_j = device.charge_j, device.battery_j
    shown.harvest_w = device.harvest_w
    shown.present = 1 - device.away
    read_queue(sim, index, shown)


@kernel
def read_queue(sim: Simulation, user: int, shown: Record) -> None:
    """A user's own CPU and first waiting task, into any record that has these fields."""
    shown.local_hz = sim.network.users[user].local_hz
    shown.time_weight = sim.network.users[user].time_weight
    shown.local_wait_s = local_wait_s(sim.clock, sim.devices[user])
    shown.waiting = sim.devices[user].waiting
    shown.input_bits = shown.cycles = shown.age_s = shown.left_s = 0.0
    if shown.waiting:
        task = first_task(sim, user)
        shown.input_bits, shown.cycles = task.input_bits, task.cycles
        shown.age_s, shown.left_s = age_s(sim.clock, task), seconds_left(sim.clock, task)


@kernel
def _read_host(sim: Simulation, index: int, shown: Record) -> None:
    host = sim.hosts[index]
    shown.x_m = math.nan if is_cloud(host) else sim.network.servers[index].x_m
    shown.y_m = math.nan if is_cloud(host) else sim.network.servers[index].y_m
    shown.hz = host.hz
    shown.quota, shown.held = host.quota, host.held
    shown.bps, shown.delay_s = host.bps, host.delay_s
    shown.work_cycles = work_cycles(sim, host)


@kernel
def _read_tasks(sim: Simulation, first: int, table: Array) -> int:
    """Count the open tasks, write as many as there is room for, and pad the rest."""
    clock, count = sim.clock, 0
    for row in range(first, clock.arrived):
        task = sim.tasks[row]
        if is_over(clock, task):
            continue
        if count < len(table):
            shown = table[count]
            shown.row, shown.user = row, task.user
            shown.stage, shown.host = task.stage, task.host
            shown.bits_left, shown.cycles_left = task.bits_left, task.cycles_left
            if task.stage == WAITING:
                shown.bits_left, shown.cycles_left = task.input_bits, task.cycles
            elif task.stage == SETTLED:
                shown.host = NOBODY
                shown.bits_left = shown.cycles_left = 0.0
            own_cycles = max(task.local_end_s - clock.now_s, 0.0) * task.local_hz
            shown.cycles_left += min(own_cycles, (1 - task.share) * task.cycles)
            shown.age_s, shown.left_s = age_s(clock, task), seconds_left(clock, task)
        count += 1
    for shown in table[count:]:
        shown.row = shown.user = shown.stage = shown.host = NOBODY
        shown.bits_left = shown.cycles_left = shown.age_s = shown.left_s = 0.0
    return count
