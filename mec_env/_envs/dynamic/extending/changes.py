"""Carrying out what extensions ask of one simulation, and reading it for them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic import parts
from mec_env._dynamic.changes import MOST_BITS_A_HERTZ, new_radio, retune, set_speeds
from mec_env._dynamic.records import STANDSTILL_HZ, WAITING, WHOLE
from mec_env._envs.dynamic.extending.shared_fields import SharedFields
from mec_env._envs.dynamic.extending.values import ABOVE_0, AT_LEAST_0, SEATS, one_number, spread
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.dynamic.public.state_reading import Reading
from mec_env._model.dynamics import MAX_TASKS
from mec_env._settings.declaring import Range
from mec_env._settings.value_types import Number

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

# These limits are our choice. They turn an extension that never stops into an error.
MOST_PARTS = 1000
_MOST_IN_A_SLOT = 50_000
_EXTRA_SLOTS = 1000

_PLACE = Range("metres, to 1e12", -1e12, 1e12)
_OF_SERVERS = {
    "server_hz": AT_LEAST_0,
    "quota": SEATS,
    "server_height_m": AT_LEAST_0,
    "server_x_m": _PLACE,
    "server_y_m": _PLACE,
}
_OF_USERS = {"local_hz": ABOVE_0, "harvest_w": AT_LEAST_0}
_OF_PAIRS = ("gain_factor", "rate_bps")
"""These have a value for each pair of a user and a server."""
_FIELDS = (*_OF_SERVERS, *_OF_USERS, *_OF_PAIRS)
_FIRST_ROOM_FOR_EDGES = 64
"""Any length will do, since the array grows."""


class Changes:
    """It carries out the calls of the worlds of simulation `i`, which all share it."""

    setter = 0
    """The place in the scenario's list of the extension whose turn it is."""

    def __init__(self, batch: "Episodes", i: int) -> None:
        self.batch = batch
        self.i = i
        self.is_allowed = False
        """Whether `reset` or `update` is running."""
        self.edges = np.full(_FIRST_ROOM_FOR_EDGES, NOBODY)
        """For each part in turn: the rows of the parts that it follows, and then NOBODY."""
        self.edge_count = 0
        self.radio: tuple[Array, Array] | None = None
        """What `new_radio` gives, once anything is set that the gains must follow."""
        self.is_tuned = True
        """Whether the gains follow all that is set."""
        self.added_in_slot = 0
        self.fields = SharedFields()
        self.shared: tuple[Reading, int] | None = None
        """A reading that was taken of many simulations at once, and this one's place in it."""
        self._state: State | None = None

    def clock(self) -> Record:
        return self.batch.sims.clock[self.i]

    def rows(self) -> Array:
        """The tasks that have arrived."""
        return self.batch.sims.tasks[self.i, : self.batch.sims.clock["arrived"][self.i]]

    def state(self) -> State:
        if self._state is None:
            self.tune()
            if self.shared:
                reading, place = self.shared
                self._state = reading.state(place)
            else:
                self._state = Reading(self.batch, np.array([self.i]), frozen=True).state(0)
        return self._state

    def forget_state(self) -> None:
        self._state = self.shared = None

    def open_slot(self) -> None:
        self.added_in_slot = 0
        if self.edge_count:
            self.batch.call(parts.release, self.batch.sims, self.i, self.edges)
        self.is_tuned = self.radio is None
        self.fields.open_slot()
        self.give_turn_to(0)  # Before the state is read, which need then not be read again.
        self.tune()

    def give_turn_to(self, setter: int) -> None:
        """Before an extension's `reset` or `update`."""
        self.setter = setter
        if not self.fields.covers:
            return
        for name, lasting in self.fields.uncover_for(setter).items():
            if (lasting != self._read(name)).any():
                self._write(name, lasting)
                self.forget_state()

    def tune(self) -> None:
        """Make the gains follow what is set. That is slow, so it is put off until they are read."""
        if not self.is_tuned and self.radio:
            self.batch.call(retune, self.batch.sims, self.i, self.batch._medium, *self.radio)
            self.is_tuned = True

    def _begin(self, what: str) -> None:
        if not self.is_allowed:
            raise ValueError(f"world.{what} is for reset and update, which run once in every form")
        self._state = self.shared = None

    def charge(self, cost: Number) -> None:
        self._begin("charge")
        self.batch.sims.clock["charged"][self.i] += one_number("charge", cost, AT_LEAST_0)

    def set(self, name: str, value: Any, lasting: bool) -> None:
        self._begin("set")
        known("field for world.set:", name, _FIELDS)
        if name in _OF_PAIRS and not lasting:
            raise ValueError(f"lasting=False is for fields that the state shows, not for {name}")
        is_alone = len(self.batch.scenario.dynamics["extensions"]) == 1
        if lasting and is_alone and not self.fields.covers:
            self._write(name, value)
            return
        before = self._read(name)
        self._write(name, value)
        if lasting:
            is_reset = self.clock()["slot"] < 0
            self.fields.note_lasting(name, self.setter, before, self._read(name), is_reset)
        else:
            self.fields.note_cover(name, self.setter, before)

    def _read(self, name: str) -> Array:
        """A copy of a field's present values, as `_write` takes them."""
        sims = self.batch.sims
        if name == "server_hz":
            hz = sims.hosts["hz"][self.i]
            return np.where(hz > STANDSTILL_HZ, hz, 0.0)
        if name in _OF_PAIRS:
            return self._pairs()[name].copy()
        records = {
            "quota": sims.hosts,
            "server_height_m": sims.hosts,
            "server_x_m": sims.network.servers,
            "server_y_m": sims.network.servers,
            "local_hz": sims.network.users,
            "harvest_w": sims.devices,
        }
        return records[name][name.removeprefix("server_")][self.i].copy()

    def _write(self, name: str, value: Any) -> None:
        sims = self.batch.sims
        i = self.i
        if name in _OF_SERVERS:
            self._set_of_servers(name, value, sims.hosts[i], sims.network.servers[i])
        elif name in _OF_USERS:
            records = sims.devices if name == "harvest_w" else sims.network.users
            records[name][i] = spread(name, value, records.shape[1:], "users", _OF_USERS[name])
        else:
            self._set_of_pairs(name, value)

    def _set_of_servers(self, name: str, value: Any, hosts: Array, servers: Array) -> None:
        """A value for each host sets the cloud's speed or seats too."""
        count = len(servers)
        has_cloud = len(hosts) > count
        if has_cloud and np.shape(value) == hosts.shape:
            if name.endswith("_m"):  # The cloud has no position.
                value = value[:count]
            else:
                count = len(hosts)
        values = spread(name, value, (count,), "servers", _OF_SERVERS[name])
        if name == "server_hz":
            self.batch.call(set_speeds, values, hosts, servers, self.batch.sims.tasks[self.i])
        elif name == "quota":
            hosts["quota"][:count] = values
            # The static model cannot hold a quota of 0.
            servers["quota"] = np.maximum(values[: len(servers)], 1)
        elif self.clock()["frozen"] or self.batch.scenario.gains is not None:
            raise ValueError(f"{name} cannot change gains that are given; set gain_factor")
        else:
            records = hosts[:count] if name == "server_height_m" else servers
            records[name.removeprefix("server_")] = values
            self._pairs()

    def _set_of_pairs(self, name: str, value: Any) -> None:
        allowed = AT_LEAST_0
        constants = self.batch.sims.network.constants[self.i]
        if name == "rate_bps":
            if constants["interference"]:
                raise ValueError("rate_bps needs the setting interference=False")
            most = float(MOST_BITS_A_HERTZ * constants["bandwidth_hz"])
            allowed = Range(f"rates from 0 to {MOST_BITS_A_HERTZ} times bandwidth_hz", 0.0, most)
        values = spread(name, value, self.batch.scenario.shape[:2], "users, servers", allowed)
        self._pairs()[name] = values
        self.batch.sims.clock["given_rates"][self.i] |= name == "rate_bps"

    def _pairs(self) -> Array:
        """What is set for each user and server, for a change that the gains must follow."""
        self.radio = self.radio or new_radio(self.batch.sims.network.gain[self.i])
        self.is_tuned = False
        return self.radio[0]

    def add_task(
        self, bits: Any, cycles: Any, user: Any, deadline_s: Any, label: Any, whole: Any, after: Any
    ) -> int:
        """Check the arguments of `World.add_task`, add the task, and return its row."""
        self._begin("add_task")
        bits = one_number("input_bits", bits, AT_LEAST_0)
        cycles = one_number("cycles", cycles, ABOVE_0)
        if whole is None:
            user, deadline_s = self._of_a_new_task(user, deadline_s, after)
            whole = NOBODY
            label_index = self._label_index(label or "")
            edge = 0
        elif user is not None or deadline_s is not None:
            raise ValueError("a part has its whole's user and deadline: leave these out")
        else:
            whole = self._row("part_of", whole)
            edge = self._note_edges(whole, after)
            user, deadline_s, label_index = self.rows()[["user", "deadline_s", "label"]][
                whole
            ].item()
            if label is not None:
                label_index = self._label_index(label)
        self.added_in_slot += 1
        if self.added_in_slot > _MOST_IN_A_SLOT or self.clock()["tasks"] >= MAX_TASKS:
            raise ValueError(
                f"it adds tasks without end: a slot takes {_MOST_IN_A_SLOT:,}, and an episode "
                f"{MAX_TASKS:,}"
            )
        sims = self.batch.sims = parts.with_gap(self.batch.sims, self.i)
        kind = (user, label_index)
        sizes = (bits, cycles, deadline_s)
        return self.batch.call(
            parts.add_task, sims, self.i, kind, sizes, int(whole), edge, self.edges
        )

    def _of_a_new_task(self, user: Any, deadline_s: Any, after: Any) -> tuple[int, float]:
        """The checked user and deadline of a task that is no part."""
        scenario = self.batch.scenario
        clock = self.clock()
        if len(after):
            raise ValueError("after needs part_of: only parts wait for each other")
        if clock["slot"] > clock["arrival_slots"] + _EXTRA_SLOTS:
            raise ValueError(
                f"it adds tasks without end, {_EXTRA_SLOTS:,} slots after the scenario's last; "
                'stop at world.scenario.dynamics["duration_s"]'
            )
        users = Range(f"0 to {scenario.num_users - 1}", 0.0, scenario.num_users - 1.0, True)
        deadline_s = scenario.dynamics["deadline_s"] if deadline_s is None else deadline_s
        return int(one_number("user", user, users)), one_number("deadline_s", deadline_s, ABOVE_0)

    def _row(self, name: str, row: Any) -> int:
        last = len(self.rows()) - 1.0
        words = f"rows that exist, 0 to {last:.0f}, so that parts cannot wait in a cycle"
        return int(one_number(name, row, Range(words, 0.0, last, True)))

    def _note_edges(self, whole: int, after: Sequence[Any]) -> int:
        """Add a new part's list to `edges`, and return where that list begins."""
        rows = self.rows()
        earlier = [self._row("after", row) for row in after]
        if rows["part_of"][whole] != NOBODY or rows["stage"][whole] not in (WAITING, WHOLE):
            raise ValueError(f"part_of takes a waiting task or an open whole, and not row {whole}")
        if rows["parts"][whole] == MOST_PARTS:
            raise ValueError(f"a task has at most {MOST_PARTS:,} parts, and row {whole} has those")
        strangers = [row for row in earlier if rows["part_of"][row] != whole]
        if strangers:
            raise ValueError(
                f"after takes earlier parts of the same whole, so that none waits in a cycle, and "
                f"row {strangers[0]} is no part of row {whole}"
            )
        first = self.edge_count
        self.edge_count += len(earlier) + 1
        if self.edge_count > len(self.edges):
            self.edges = np.resize(self.edges, 2 * self.edge_count)
        self.edges[first : self.edge_count] = [*earlier, NOBODY]
        return first

    def _label_index(self, label: str) -> int:
        """Beside a labelled task, one that has none gets the label ""."""
        if not isinstance(label, str):
            raise ValueError(f"label takes text, not {label!r}")
        labels = self.batch.labels[self.i] or ("",)
        if label not in labels:
            labels = self.batch.labels[self.i] = (*labels, label)
        return labels.index(label)
