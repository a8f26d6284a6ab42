"""What an extension is given, to read the simulation and to change it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY
from mec_env._dynamic.simulation import TASK_COLUMNS
from mec_env._envs.dynamic.extending.changes import Changes
from mec_env._envs.dynamic.extending.draws import Draws
from mec_env._envs.dynamic.public.state import State
from mec_env._model.extension import Extension
from mec_env._model.scenario import Scenario
from mec_env._settings.value_types import Integer, Number


class WorldFields(TypedDict, total=False):
    """The keywords of `World.set`, which explains them."""

    server_x_m: ArrayLike
    server_y_m: ArrayLike
    server_height_m: ArrayLike
    server_hz: ArrayLike
    quota: ArrayLike
    local_hz: ArrayLike
    harvest_w: ArrayLike
    gain_factor: ArrayLike
    rate_bps: ArrayLike


class World:
    """One episode, as an extension reads and changes it.

    Each method of a `mec_env.Extension` is given one. Only `reset` and `update` may change the
    episode, which they do with `set`, `charge` and `add_task`. The environment makes a world, out
    of its record of `changes`, the `extension` and that one's `rng`, so you never have to.

    Attributes:
        state: The present, as a `mec_env.State` with read-only arrays.
        scenario: The episode's `mec_env.Scenario`.
        tasks: The tasks so far, as read-only columns of the shape (tasks,) by name.
        arrived: (new tasks,) int. The rows of `tasks` that have arrived since the last `update`.
        ended: (ended tasks,) int. The rows that have ended or failed since the last `update`.
        is_overtime: Whether the scenario's arrivals are over.
        rng: The extension's own NumPy generator, which follows the episode's seed.
        action: The extension's present action, in its `action_space`. It is an agent's, or what
            `act` last gave.

    Example:
        >>> from mec_env import DynamicEnv, Extension, World
        >>> class FirstTask(Extension):
        ...     def update(self, world: World) -> None:
        ...         if world.state.time_s == 0:
        ...             world.add_task(user=2, input_bits=1e6, cycles=5e8)
        >>> env = DynamicEnv(scenario="small", extensions=[FirstTask()])
        >>> observation, info = env.reset(seed=0)
        >>> float(env.state.users.cycles[2])
        500000000.0
    """

    __slots__ = ("_changes", "_draws", "_extension", "_first_arrived", "action")

    def __init__(self, changes: Changes, extension: Extension, rng: np.random.Generator) -> None:
        self._changes = changes
        self._extension = extension
        self._first_arrived = 0
        self._draws = Draws(rng)
        self.action: Any = None

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        values = dict(state[1])
        if "rng" in values:  # Release 0.4 kept the generator itself.
            values["_draws"] = Draws(values.pop("rng"), is_in_use=True)
        for name, value in values.items():
            setattr(self, name, value)

    @property
    def rng(self) -> np.random.Generator:
        """The extension's own generator, from the episode's seed. A fork reseeds it.

        What `reset` and `update` draw does not depend on what any other method has drawn.
        """
        return self._draws.hand_out()

    @property
    def scenario(self) -> Scenario:
        """The episode's scenario, with every dynamic setting in its `dynamics`."""
        return self._changes.batch.scenario

    @property
    def state(self) -> State:
        """The present, with read-only arrays. Its `asked` marks all who are in this round."""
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
        if clock["slot"] < 0:
            return np.zeros(0, np.int64)
        first = clock["first_open_before"]
        seen_over = self._changes.rows()["seen_over"][first:]
        # `seen_over` is 1 + the slot in which extensions learn of a task's end. After the last
        # slot, the news is all that none has learnt of yet, which is still marked 0.
        is_over = clock["user"] == NOBODY
        mark = 0 if is_over else 1 + clock["slot"]
        return first + (seen_over == mark).nonzero()[0]

    @property
    def is_overtime(self) -> bool:
        """Whether none of the scenario's tasks can arrive any more.

        How many such slots there are depends on the policy, so a running cost should stop here.
        """
        clock = self._changes.clock()
        return bool(clock["slot"] >= clock["arrival_slots"] + clock["replayed"])

    def set(self, *, lasting: bool = True, **values: Unpack[WorldFields]) -> None:
        """Change the servers, the users or the channels.

        Each value broadcasts to its shape, holds at once, and lasts until it is set again.

        Args:
            server_x_m: (servers,). How far east each server is, in metres.
            server_y_m: (servers,). How far north each server is, in metres.
            server_height_m: (servers,). How high each server is above the users, in metres.
            server_hz: (servers,), or (hosts,) to set the cloud's too. The speed, in cycles a
                second. At 0 its tasks make no progress.
            quota: (servers,), or (hosts,) likewise. The seats. A lower quota evicts nobody.
            local_hz: (users,). Each user's own speed, in cycles a second, for later decisions.
            harvest_w: (users,). The power that recharges each battery, in watts.
            gain_factor: (users, servers). It multiplies the gains.
            rate_bps: (users, servers). The rate of an upload whatever the gain, in bit/s. It needs
                the setting `interference=False`, and 0 closes the server to the user.
            lasting: If False, a field of the servers or the users gets its earlier value back in
                the next slot. That is how to build on what other extensions set: read the present
                value from `state` in every `update`, and set one that is worked out from it.
        """
        for name, value in values.items():
            self._changes.set(name, value, lasting)

    def charge(self, cost: Number) -> None:
        """Add a `cost` of at least 0 to the episode's overhead, and take it from the reward."""
        self._changes.charge(cost)

    def add_task(
        self,
        *,
        input_bits: Number,
        cycles: Number,
        user: Integer | None = None,
        deadline_s: Number | None = None,
        label: str | None = None,
        part_of: Integer | None = None,
        after: Sequence[Integer] | Array = (),
    ) -> int:
        """Add a task that arrives now, or a part of a task that waits.

        Args:
            input_bits: The size of its input, in bits.
            cycles: The CPU cycles that it needs.
            user: Whose task it is. Leave it out for a part.
            deadline_s: The seconds until it fails. By default it is the scenario's. Leave it out
                for a part.
            label: A name for its class of tasks. A part has its whole's by default.
            part_of: The row of the task that it is a part of. It has that whole's user and
                deadline, and only the whole is scored.
            after: The rows of earlier parts of the same whole. It starts to wait once they have
                ended.

        Returns:
            Its row in `tasks`.
        """
        return self._changes.add_task(input_bits, cycles, user, deadline_s, label, part_of, after)


class _Columns(Mapping[str, Array]):
    """Views, since copies in every slot would take a time that grows with the episode."""

    def __init__(self, rows: Array, labels: Sequence[str]) -> None:
        self._rows = rows
        self._labels = labels
        rows.flags.writeable = False

    def __getitem__(self, name: str) -> Array:
        if name not in list(self):
            raise KeyError(f"tasks has no column {name!r}, only {', '.join(self)}")
        if name == "label":
            return np.array(self._labels)[self._rows[name]]
        return self._rows[name] != 0 if name == "failed" else self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*TASK_COLUMNS, "label") if self._labels else TASK_COLUMNS)

    def __len__(self) -> int:
        return len(list(iter(self)))
