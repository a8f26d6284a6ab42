"""What an extension is given, to read the simulation and to change it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY
from mec_env._dynamic.simulation import TASK_COLUMNS
from mec_env._envs.dynamic.extending.draws import Draws
from mec_env._envs.dynamic.public.state import State
from mec_env._model.extension import Extension
from mec_env._model.scenario import Scenario


class World:
    """One episode, as one extension meets it. Only `reset` and `update` may change it."""

    __slots__ = ("_changes", "_draws", "_extension", "_first_arrived", "action")

    def __init__(self, changes: Any, extension: Extension, rng: np.random.Generator) -> None:
        self._changes, self._extension = changes, extension
        self._first_arrived = 0
        self._draws = Draws(rng)
        self.action: Any = None
        """The present action for this extension: an agent's, or what `act` last gave."""

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        values = dict(state[1])
        if "rng" in values:  # Release 0.4 kept the generator itself.
            values["_draws"] = Draws(values.pop("rng"), is_in_use=True)
        for name, value in values.items():
            setattr(self, name, value)

    @property
    def rng(self) -> np.random.Generator:
        """Its own generator, from the episode's seed. A fork reseeds it.

        What `reset` and `update` draw does not depend on what any other method has drawn.
        """
        return self._draws.hand_out()

    @property
    def scenario(self) -> Scenario:
        return self._changes.batch.scenario

    @property
    def state(self) -> State:
        """The present, with read-only arrays. `asked` marks all who will be in this round."""
        return self._changes.state()

    @property
    def tasks(self) -> Mapping[str, Array]:
        """The columns of the environment's `tasks`, read-only. Later slots may change them."""
        return _Columns(self._changes.rows(), self._changes.batch.labels[self._changes.i])

    @property
    def arrived(self) -> Array:
        """The rows of the tasks that have arrived since the last `update`. No part is one."""
        rows = self._changes.rows()[self._first_arrived :]
        return self._first_arrived + (rows["part_of"] == NOBODY).nonzero()[0]

    @property
    def ended(self) -> Array:
        """The rows of the tasks and parts that have ended or failed since the last `update`."""
        clock = self._changes.clock()
        first, is_over = clock["first_open_before"], clock["user"] == NOBODY
        seen = self._changes.rows()["seen_over"][first:]
        if clock["slot"] < 0:
            return np.zeros(0, np.int64)
        return first + (seen == (0 if is_over else 1 + clock["slot"])).nonzero()[0]

    @property
    def is_overtime(self) -> bool:
        """Whether none of the scenario's tasks can arrive any more. How many such slots there are
        depends on the policy, so a running cost should stop here."""
        clock = self._changes.clock()
        return bool(clock["slot"] >= clock["arrival_slots"] + clock["replayed"])

    def set(self, *, lasting: bool = True, **values: Any) -> None:
        """Each value broadcasts, holds at once, and lasts until it is set again.

        - For each server: `server_x_m`, `server_y_m`, `server_height_m`, `server_hz`, `quota`.
        - For each user: `local_hz`, `harvest_w`.
        - (users, servers): `gain_factor`, which multiplies the gains; and `rate_bps`, the rate of
          an upload whatever the gain, which needs `interference=False`. 0 closes the server.

        With `lasting=False`, a field of the servers or the users gets its earlier value back in the
        next slot. That is how to build on what other extensions set: read the present value from
        `state` in every `update`, and set one that is worked out from it.
        """
        for name, value in values.items():
            self._changes.set(name, value, lasting)

    def charge(self, cost: float) -> None:
        """Add to the episode's overhead, and take from the reward."""
        self._changes.charge(cost)

    def add_task(
        self,
        *,
        input_bits: float,
        cycles: float,
        user: int | None = None,
        deadline_s: float | None = None,
        label: str | None = None,
        part_of: int | None = None,
        after: Sequence[int] = (),
    ) -> int:
        """A new task, which arrives now. Return its row.

        With `part_of` it is a part of that waiting task, and has its user and deadline. It starts
        to wait once the earlier parts in `after` have ended. Only the whole is scored.
        """
        return self._changes.add_task(input_bits, cycles, user, deadline_s, label, part_of, after)


class _Columns(Mapping[str, Array]):
    """Views, since copies in every slot would take a time that grows with the episode."""

    def __init__(self, rows: Array, labels: Sequence[str]) -> None:
        self._rows, self._labels = rows, labels
        rows.flags.writeable = False

    def __getitem__(self, name: str) -> Array:
        if name not in list(self):
            raise KeyError(f"tasks has no column {name!r}, only {', '.join(self)}")
        if name == "label":
            return np.array(self._labels)[self._rows[name]]
        return self._rows[name] != 0 if name == "failed" else self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(TASK_COLUMNS + ("label",) * bool(self._labels))

    def __len__(self) -> int:
        return len(list(iter(self)))
