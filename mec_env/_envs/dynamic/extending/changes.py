"""Carrying out what extensions ask of one simulation, and reading it for them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_env._checks import known
from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY
from mec_env._dynamic import parts
from mec_env._dynamic.changes import MOST_BITS_A_HERTZ, new_radio, retune, set_speeds
from mec_env._dynamic.records import STANDSTILL_HZ, WAITING, WHOLE
from mec_env._envs.dynamic.extending.shared_fields import SharedFields
from mec_env._envs.dynamic.extending.values import ABOVE_0, AT_LEAST_0, SEATS, one, spread
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.dynamic.public.state_reading import Reading
from mec_env._model.dynamics import MAX_TASKS
from mec_env._settings.declaring import Range
from mec_env._settings.value_types import Number

MOST_PARTS = 1000
_MOST_IN_A_SLOT = 50_000
_EXTRA_SLOTS = 1000
_OF_SERVERS = {"server_hz": AT_LEAST_0, "quota": SEATS, "server_height_m": AT_LEAST_0}
_OF_SERVERS |= dict.fromkeys(("server_x_m", "server_y_m"), Range("metres, to 1e12", -1e12, 1e12))
_OF_USERS = {"local_hz": ABOVE_0, "harvest_w": AT_LEAST_0}
_OF_PAIRS = ("gain_factor", "rate_bps")
_FIELDS = (*_OF_SERVERS, *_OF_USERS, *_OF_PAIRS)


class Changes:
    setter = 0
    """The place in the scenario's list of the extension whose turn it is."""

    def __init__(self, batch: Any, i: int) -> None:
        self.batch, self.i = batch, i
        self.is_allowed = False
        self.edges, self.edge_count = np.full(64, NOBODY), 0
        self.radio: tuple[Array, Array] | None = None
        self.is_tuned = True
        """Whether the gains follow all that is set."""
        self.added_in_slot = 0
        self.fields = SharedFields()
        self.shared: tuple[Reading, int] | None = None
        """A reading that was taken of many simulations at once, and this one's place in it."""
        self._state: State | None = None

    def clock(self) -> Any:
        return self.batch.sims.clock[self.i]

    def rows(self) -> Array:
        return self.batch.sims.tasks[self.i, : self.batch.sims.clock["arrived"][self.i]]

    def state(self) -> State:
        if self._state is None:
            self.tune()
            reading, k = self.shared or (Reading(self.batch, np.array([self.i]), frozen=True), 0)
            self._state = reading.state(k)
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
        for name, lasting in self.fields.uncover_for(setter).items():
            if (lasting != self._read(name)).any():
                self._write(name, lasting)
                self.forget_state()

    def tune(self) -> None:
        if not self.is_tuned and self.radio:
            self.batch.call(retune, self.batch.sims, self.i, self.batch._medium, *self.radio)
            self.is_tuned = True

    def _begin(self, what: str) -> None:
        if not self.is_allowed:
            raise ValueError(f"world.{what} is for reset and update, which run once in every form")
        self._state = self.shared = None

    def charge(self, cost: Number) -> None:
        self._begin("charge")
        self.batch.sims.clock["charged"][self.i] += one("charge", cost, AT_LEAST_0)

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
        sims, i = self.batch.sims, self.i
        if name == "server_hz":
            hz = sims.hosts["hz"][i]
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
        return records[name][name.removeprefix("server_")][i].copy()

    def _write(self, name: str, value: Any) -> None:
        sims, i = self.batch.sims, self.i
        if name in _OF_SERVERS:
            self._set_of_servers(name, value, sims.hosts[i], sims.network.servers[i])
        elif name in _OF_USERS:
            records = sims.devices if name == "harvest_w" else sims.network.users
            records[name][i] = spread(name, value, records.shape[1:], "users", _OF_USERS[name])
        else:
            self._set_of_pairs(name, value)

    def _set_of_servers(self, name: str, value: Any, hosts: Array, servers: Array) -> None:
        """A value for each host sets the cloud's speed or seats too."""
        count, is_place = len(servers), name.endswith("_m")
        if len(hosts) > count and np.shape(value) == hosts.shape:
            value, count = (value[:count], count) if is_place else (value, len(hosts))
        values = spread(name, value, (count,), "servers", _OF_SERVERS[name])
        if name == "server_hz":
            self.batch.call(set_speeds, values, hosts, servers, self.batch.sims.tasks[self.i])
        elif name == "quota":
            hosts["quota"][:count] = values
            servers["quota"] = np.maximum(values[: len(servers)], 1)
        elif self.clock()["frozen"] or self.batch.scenario.gains is not None:
            raise ValueError(f"{name} cannot change gains that are given; set gain_factor")
        else:
            records = hosts[:count] if name == "server_height_m" else servers
            records[name.removeprefix("server_")] = values
            self._pairs()

    def _set_of_pairs(self, name: str, value: Any) -> None:
        allowed, constants = AT_LEAST_0, self.batch.sims.network.constants[self.i]
        if name == "rate_bps":
            if constants["interference"]:
                raise ValueError("rate_bps needs the setting interference=False")
            most = float(MOST_BITS_A_HERTZ * constants["bandwidth_hz"])
            allowed = Range(f"rates from 0 to {MOST_BITS_A_HERTZ} times bandwidth_hz", 0.0, most)
        values = spread(name, value, self.batch.scenario.shape[:2], "users, servers", allowed)
        self._pairs()[name] = values
        self.batch.sims.clock["given_rates"][self.i] |= name == "rate_bps"

    def _pairs(self) -> Array:
        """For a change that the gains must follow."""
        self.radio = self.radio or new_radio(self.batch.sims.network.gain[self.i])
        self.is_tuned = False
        return self.radio[0]

    def add_task(
        self, bits: Any, cycles: Any, user: Any, deadline_s: Any, label: Any, whole: Any, after: Any
    ) -> int:
        self._begin("add_task")
        sizes = one("input_bits", bits, AT_LEAST_0), one("cycles", cycles, ABOVE_0)
        if whole is None:
            user, deadline_s = self._of_a_new_task(user, deadline_s, after)
            whole = NOBODY
            index = self._label_index(label or "")
            edge = 0
        elif user is not None or deadline_s is not None:
            raise ValueError("a part has its whole's user and deadline: leave these out")
        else:
            edge = self._note_edges(whole := self._row("part_of", whole), after)
            user, deadline_s, index = self.rows()[["user", "deadline_s", "label"]][whole].item()
            index = index if label is None else self._label_index(label)
        self.added_in_slot += 1
        if self.added_in_slot > _MOST_IN_A_SLOT or self.clock()["tasks"] >= MAX_TASKS:
            raise ValueError(
                f"it adds tasks without end: a slot takes {_MOST_IN_A_SLOT:,}, and an episode "
                f"{MAX_TASKS:,}"
            )
        sims = self.batch.sims = parts.with_gap(self.batch.sims, self.i)
        fields = ((user, index), (*sizes, deadline_s), int(whole), edge, self.edges)
        return self.batch.call(parts.add_task, sims, self.i, *fields)

    def _of_a_new_task(self, user: Any, deadline_s: Any, after: Any) -> tuple[int, float]:
        scenario, clock = self.batch.scenario, self.clock()
        if len(after):
            raise ValueError("after needs part_of: only parts wait for each other")
        if clock["slot"] > clock["arrival_slots"] + _EXTRA_SLOTS:
            raise ValueError(
                f"it adds tasks without end, {_EXTRA_SLOTS:,} slots after the scenario's last; "
                'stop at world.scenario.dynamics["duration_s"]'
            )
        users = Range(f"0 to {scenario.num_users - 1}", 0.0, scenario.num_users - 1.0, True)
        deadline_s = scenario.dynamics["deadline_s"] if deadline_s is None else deadline_s
        return int(one("user", user, users)), one("deadline_s", deadline_s, ABOVE_0)

    def _row(self, name: str, row: Any) -> int:
        last = len(self.rows()) - 1.0
        words = f"rows that exist, 0 to {last:.0f}, so that parts cannot wait in a cycle"
        return int(one(name, row, Range(words, 0.0, last, True)))

    def _note_edges(self, whole: int, after: Sequence[Any]) -> int:
        """Return where its list begins."""
        rows, earlier = self.rows(), [self._row("after", row) for row in after]
        if rows["part_of"][whole] != NOBODY or rows["stage"][whole] not in (WAITING, WHOLE):
            raise ValueError(f"part_of takes a waiting task or an open whole, and not row {whole}")
        if rows["parts"][whole] == MOST_PARTS:
            raise ValueError(f"a task has at most {MOST_PARTS:,} parts, and row {whole} has those")
        if odd := [row for row in earlier if rows["part_of"][row] != whole]:
            raise ValueError(
                f"after takes earlier parts of the same whole, so that none waits in a cycle, and "
                f"row {odd[0]} is no part of row {whole}"
            )
        first, self.edge_count = self.edge_count, self.edge_count + len(earlier) + 1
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
