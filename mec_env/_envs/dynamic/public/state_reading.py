"""Taking a `State` from a batch of simulations."""

import math
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import NOBODY, Record, link_of
from mec_env._dynamic.hosts import is_cloud, work_cycles
from mec_env._dynamic.records import (
    BLOCKED,
    ONE_USER,
    SETTLED,
    STANDSTILL_HZ,
    TERMS,
    WAITING,
    WHOLE,
)
from mec_env._dynamic.routes import server_busy_s, user_busy_s
from mec_env._dynamic.simulation import (
    Simulation,
    age_s,
    first_task,
    is_over,
    local_wait_s,
    one_of,
    seconds_left,
)
from mec_env._dynamic.slots import is_asked
from mec_env._envs.dynamic.public.ledger import ACCRUED, Ledger, accrue
from mec_env._envs.dynamic.public.state import Accrued, Hosts, State, Tasks, Users
from mec_env._model.extension import Terms

_INTEGERS = {"present", "user", "waiting", "quota", "held", "row", "stage", "host", "open_tasks"}
_INTEGERS |= {"label", "part_of"}
_SCALARS = State.__slots__[: State.__slots__.index("asked")]
_HEAD, _USER, _HOST, _TASK = (
    record(*((name, "i8") if name in _INTEGERS else name for name in names))
    for names in ((*_SCALARS, "open_tasks"), Users._fields, Hosts._fields, Tasks._fields)
)
_TUPLES: dict[str, Any] = {
    "users": Users,
    "hosts": Hosts,
    "tasks": Tasks,
    "accrued": Accrued,
    "terms": Terms,
}
_COLUMNS = {name: itemgetter(*kind._fields) for name, kind in _TUPLES.items()}


class Reading:
    """A copy of some simulations' present, in few arrays. It is taken for the first state of it."""

    def __init__(self, batch: Any, chosen: Array | None = None, frozen: bool = False) -> None:
        """By default of all. If it is `frozen`, its arrays are read-only."""
        self._batch = batch
        self._chosen = chosen
        self._frozen = frozen
        self._arrays: dict[str, Any] = {}

    def state(self, at: int | slice) -> State:
        if not self._arrays:
            self._take(self._batch)
            self._batch = None
        state = object.__new__(State)
        state._source = self, at  # type: ignore[misc]  # mypy overlooks the slot of `_Unread`.
        return state

    def _take(self, batch: Any, room: int = 128) -> None:
        """`room` is for the open tasks, and grows if it is too small."""
        sims, chosen = batch.sims, batch.indices if self._chosen is None else self._chosen
        count, (_, users, servers, subchannels) = len(chosen), sims.network.gain.shape
        arrays: dict[str, Any] = {
            "head": np.empty(count, _HEAD),
            "asked": np.empty((count, users), bool),
            "users": np.empty((count, users), _USER),
            "hosts": np.empty((count, sims.hosts.shape[1]), _HOST),
            "tasks": np.empty((count, room), _TASK),
            "accrued": np.empty((count, users), ACCRUED),
            "heard_w": np.empty((count, servers, subchannels)),
            "sender": np.empty((count, servers, subchannels), np.int64),
        }
        if (most := batch.call(_read, sims, chosen, batch.ledger, *arrays.values())) > room:
            return self._take(batch, most)
        arrays["gain"] = sims.network.gain.take(chosen, 0)
        self._labels, self._send_queue = list(batch.labels), batch.scenario.dynamics["send_queue"]
        if batch.hooks:
            _add_what_extensions_set(batch, chosen, arrays)
        for array in arrays.values() if self._frozen else ():
            array.flags.writeable = False
        self._arrays, self._chosen = arrays, chosen
        return None

    def part(self, name: str, at: Any) -> Any:
        """A field of the state of one simulation, or with a slice of many."""
        arrays = self._arrays
        if name in _SCALARS:
            return (
                arrays["head"][name][at] if isinstance(at, slice) else arrays["head"][name].item(at)
            )
        if name == "labels":
            return self._labels if isinstance(at, slice) else self._labels[self._chosen[at]]  # type: ignore[index]
        if name == "send_queue":
            return self._send_queue
        if name == "terms" and name not in arrays:
            return _no_terms((*arrays["users"][at].shape, 1 + arrays["hosts"].shape[1]))
        if name not in _TUPLES:
            return arrays[name][at] if name in arrays else None
        rows = arrays[name][at]
        if name == "tasks":
            rows = rows[..., : arrays["head"]["open_tasks"][at].max()]
        columns = _TUPLES[name]._make(_COLUMNS[name](rows))
        return columns._replace(closed=columns.closed > 0) if name == "terms" else columns


@cache
def _no_terms(shape: tuple[int, ...]) -> Terms:
    return Terms(*(np.broadcast_to(default, shape) for default in Terms()))


def _add_what_extensions_set(batch: Any, chosen: Array, arrays: dict[str, Any]) -> None:
    if batch.sims.terms.shape[2] > 1:
        arrays["terms"] = batch.sims.terms.view(np.uint8)[chosen].view(TERMS)
    for k in batch.sims.clock["given_rates"][chosen].nonzero()[0]:
        pairs, own_gains = batch.hooks[chosen[k]].changes.radio
        arrays.setdefault("rate_gain", arrays["gain"].copy())
        arrays["gain"][k] = own_gains * pairs["gain_factor"][..., None]


@entry
def _read(
    sims: Simulation,
    chosen: Array,
    ledger: Ledger,
    heads: Array,
    asked: Array,
    users: Array,
    hosts: Array,
    tasks: Array,
    accrued: Array,
    heard_w: Array,
    senders: Array,
) -> int:
    """Return the most open tasks that any has."""
    most = 0
    for k, i in enumerate(chosen):
        sim, head = one_of(sims, i), heads[k]
        head.time_s = sim.clock.now_s
        head.user = sim.clock.user
        head.slot_s = sim.rules.slot_s
        head.failure_cost = sim.rules.failure_cost
        head.kappa = sim.network.kappa
        head.bandwidth_hz = sim.network.bandwidth_hz
        head.noise_w = sim.network.noise_w
        head.min_power_w = sim.network.min_power_w
        head.amplifier_efficiency = sim.network.amplifier_efficiency
        all_have_turns = sim.rules.who_decides != ONE_USER or sim.clock.pause != 0
        for user in range(len(sim.devices)):
            asked[k, user] = (all_have_turns or user == head.user) and is_asked(sim.devices[user])
            _read_user(sim, user, users[k, user])
        for host in range(len(sim.hosts)):
            _read_host(sim, host, hosts[k, host])
        for server in range(heard_w.shape[1]):
            for subchannel in range(heard_w.shape[2]):
                heard_w[k, server, subchannel] = sim.heard_w[link_of(sim.plan, server, subchannel)]
                senders[k, server, subchannel] = sim.plan.holder[subchannel, server]
        accrue(sim, ledger.bookmarks[i], ledger.closed[i], accrued[k])
        head.open_tasks = _read_tasks(sim, ledger.bookmarks[i].first_open, tasks[k])
        most = max(most, head.open_tasks)
    return most


@kernel
def _read_user(sim: Simulation, index: int, shown: Record) -> None:
    user, device = sim.network.users[index], sim.devices[index]
    shown.x_m, shown.y_m = user.x_m, user.y_m
    shown.max_power_w = device.max_power_w
    shown.charge_j, shown.battery_j = device.charge_j, device.battery_j
    shown.harvest_w = device.harvest_w
    shown.present = 1 - device.away
    shown.row = device.oldest if device.waiting else NOBODY
    shown.label = sim.tasks[device.oldest].label if device.waiting else NOBODY
    shown.send_wait_s = user_busy_s(sim, index) if sim.rules.send_queue else 0.0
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
    shown.height_m = host.height_m
    shown.hz = host.hz if host.hz > STANDSTILL_HZ else 0.0
    queues = sim.rules.send_queue and not is_cloud(host)
    shown.send_wait_s = server_busy_s(sim, index) if queues else 0.0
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
            shown.label, shown.part_of = task.label, task.part_of
            if task.stage == WAITING or task.stage == BLOCKED:
                shown.bits_left, shown.cycles_left = task.input_bits, task.cycles
            elif task.stage == SETTLED or task.stage == WHOLE:
                shown.host = NOBODY
                shown.bits_left = shown.cycles_left = 0.0
            own_cycles = max(task.local_end_s - clock.now_s, 0.0) * task.local_hz
            shown.cycles_left += min(own_cycles, (1 - task.share) * task.cycles)
            shown.age_s, shown.left_s = age_s(clock, task), seconds_left(clock, task)
        count += 1
    for shown in table[count:]:
        shown.row = shown.user = shown.stage = shown.host = shown.label = shown.part_of = NOBODY
        shown.bits_left = shown.cycles_left = shown.age_s = shown.left_s = 0.0
    return count
