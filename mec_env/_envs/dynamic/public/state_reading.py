"""Taking a `State` from a batch of simulations."""

import math
from functools import cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

_INTEGERS = {
    "held",
    "host",
    "label",
    "open_tasks",
    "part_of",
    "present",
    "quota",
    "row",
    "stage",
    "user",
    "waiting",
}
"""The fields of a state and of its parts that are not floats."""
_SCALARS = State.__slots__[: State.__slots__.index("asked")]
"""The fields of a state that are one number, all of which come before `asked`."""


def _record_of(names: tuple[str, ...]) -> np.dtype:
    return record(*((name, "i8") if name in _INTEGERS else name for name in names))


_HEAD = _record_of((*_SCALARS, "open_tasks"))
_USER = _record_of(Users._fields)
_HOST = _record_of(Hosts._fields)
_TASK = _record_of(Tasks._fields)
_USUAL_ROOM = 128
"""For open tasks. It is our choice: more would slow every reading, and too few only repeats one."""
_TUPLES: dict[str, Any] = {
    "users": Users,
    "hosts": Hosts,
    "tasks": Tasks,
    "accrued": Accrued,
    "terms": Terms,
}
_COLUMNS = {name: itemgetter(*kind._fields) for name, kind in _TUPLES.items()}


class Reading:
    """A copy of some simulations' present, in few arrays.

    The copy is taken when the first state is asked for. A state then cuts each of its fields out of
    those arrays only when that field is read, so that a rule pays only for what it uses.
    """

    def __init__(
        self, batch: "Episodes", chosen: Array | None = None, frozen: bool = False
    ) -> None:
        """It reads the `chosen` simulations, or all. A `frozen` one has read-only arrays."""
        self._batch: Episodes | None = batch
        self._chosen = batch.indices if chosen is None else chosen
        self._frozen = frozen
        self._arrays: dict[str, Array] = {}

    def state(self, at: int | slice) -> State:
        """The state of one of the chosen simulations, or with a slice that of a vector."""
        if self._batch is not None:
            self._take(self._batch, _USUAL_ROOM)
            self._batch = None  # A state that is kept must not keep the whole batch alive.
        state = object.__new__(State)
        state._source = self, at  # type: ignore[misc]  # mypy overlooks the slot of `_Unread`.
        return state

    def _take(self, batch: "Episodes", room: int) -> None:
        """Copy the present, with `room` for so many open tasks, or with more if that is too few."""
        sims = batch.sims
        chosen = self._chosen
        count = len(chosen)
        _, users, servers, subchannels = sims.network.gain.shape
        arrays: dict[str, Array] = {
            "head": np.empty(count, _HEAD),
            "asked": np.empty((count, users), bool),
            "users": np.empty((count, users), _USER),
            "hosts": np.empty((count, sims.hosts.shape[1]), _HOST),
            "tasks": np.empty((count, room), _TASK),
            "accrued": np.empty((count, users), ACCRUED),
            "heard_w": np.empty((count, servers, subchannels)),
            "sender": np.empty((count, servers, subchannels), np.int64),
        }
        most_open = batch.call(_read, sims, chosen, batch.ledger, *arrays.values())
        if most_open > room:
            self._take(batch, most_open)
            return
        arrays["gain"] = sims.network.gain.take(chosen, 0)
        self._labels = list(batch.labels)
        self._send_queue = batch.scenario.dynamics["send_queue"]
        if batch.hooks:
            _add_what_extensions_set(batch, chosen, arrays)
        if self._frozen:
            for array in arrays.values():
                array.flags.writeable = False
        self._arrays = arrays

    def part(self, name: str, at: int | slice) -> Any:
        """A field of the state of one simulation, or with a slice of many."""
        arrays = self._arrays
        if name in _SCALARS:
            numbers = arrays["head"][name]
            return numbers[at] if isinstance(at, slice) else numbers.item(at)
        if name == "labels":
            return self._labels if isinstance(at, slice) else self._labels[self._chosen[at]]
        if name == "send_queue":
            return self._send_queue
        if name == "terms" and name not in arrays:
            places = 1 + arrays["hosts"].shape[1]
            return _no_terms((*arrays["users"][at].shape, places))
        if name not in _TUPLES:
            return arrays[name][at] if name in arrays else None
        rows = arrays[name][at]
        if name == "tasks":
            rows = rows[..., : arrays["head"]["open_tasks"][at].max()]
        columns = _TUPLES[name]._make(_COLUMNS[name](rows))
        if name == "terms":  # `closed` has so far counted the extensions that close a place.
            return columns._replace(closed=columns.closed > 0)
        return columns


@cache
def _no_terms(shape: tuple[int, ...]) -> Terms:
    return Terms(*(np.broadcast_to(default, shape) for default in Terms()))


def _add_what_extensions_set(batch: "Episodes", chosen: Array, arrays: dict[str, Array]) -> None:
    if batch.sims.terms.shape[2] > 1:
        # As bytes, because NumPy would copy records field by field.
        arrays["terms"] = batch.sims.terms.view(np.uint8)[chosen].view(TERMS)
    for k in batch.sims.clock["given_rates"][chosen].nonzero()[0]:
        # The simulation's gains stand for the given rates. A state shows the true ones beside them.
        radio = batch.hooks[chosen[k]].changes.radio
        assert radio is not None, "setting a rate makes one"
        pairs, own_gains = radio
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
    """Fill the arrays, with a row for each chosen simulation. Return the most open tasks of any."""
    most = 0
    for k, i in enumerate(chosen):
        sim = one_of(sims, i)
        head = heads[k]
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
    user = sim.network.users[index]
    device = sim.devices[index]
    shown.x_m, shown.y_m = user.x_m, user.y_m
    shown.max_power_w = device.max_power_w
    shown.charge_j = device.charge_j
    shown.battery_j = device.battery_j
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
        shown.input_bits = task.input_bits
        shown.cycles = task.cycles
        shown.age_s = age_s(sim.clock, task)
        shown.left_s = seconds_left(sim.clock, task)


@kernel
def _read_host(sim: Simulation, index: int, shown: Record) -> None:
    host = sim.hosts[index]
    shown.x_m = math.nan if is_cloud(host) else sim.network.servers[index].x_m
    shown.y_m = math.nan if is_cloud(host) else sim.network.servers[index].y_m
    shown.height_m = host.height_m
    shown.hz = host.hz if host.hz > STANDSTILL_HZ else 0.0
    queues = sim.rules.send_queue and not is_cloud(host)
    shown.send_wait_s = server_busy_s(sim, index) if queues else 0.0
    shown.quota = host.quota
    shown.held = host.held
    shown.bps = host.bps
    shown.delay_s = host.delay_s
    shown.work_cycles = work_cycles(sim, host)


@kernel
def _read_tasks(sim: Simulation, first: int, table: Array) -> int:
    """Count the open tasks, write as many as there is room for, and pad the rest."""
    clock = sim.clock
    count = 0
    for row in range(first, clock.arrived):
        task = sim.tasks[row]
        if is_over(clock, task):
            continue
        if count < len(table):
            shown = table[count]
            shown.row = row
            shown.user = task.user
            shown.stage = task.stage
            shown.host = task.host
            shown.bits_left = task.bits_left
            shown.cycles_left = task.cycles_left
            shown.label = task.label
            shown.part_of = task.part_of
            if task.stage == WAITING or task.stage == BLOCKED:
                shown.bits_left = task.input_bits
                shown.cycles_left = task.cycles
            elif task.stage == SETTLED or task.stage == WHOLE:
                shown.host = NOBODY
                shown.bits_left = shown.cycles_left = 0.0
            own_cycles = max(task.local_end_s - clock.now_s, 0.0) * task.local_hz
            shown.cycles_left += min(own_cycles, (1 - task.share) * task.cycles)
            shown.age_s = age_s(clock, task)
            shown.left_s = seconds_left(clock, task)
        count += 1
    for shown in table[count:]:
        shown.row = shown.user = shown.stage = shown.host = shown.label = shown.part_of = NOBODY
        shown.bits_left = shown.cycles_left = shown.age_s = shown.left_s = 0.0
    return count
