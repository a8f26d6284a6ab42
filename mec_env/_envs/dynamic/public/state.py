"""The present of a dynamic episode, as plain arrays in SI units."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.records import STAGES
from mec_env._dynamic.routes import can_send, forwarding_s, open_routes


class Users(NamedTuple):
    """Each is (users,)."""

    x_m: Array
    y_m: Array
    present: Array
    """int: 0 while it is outside its track."""
    local_hz: Array
    time_weight: Array
    max_power_w: Array
    charge_j: Array
    """Infinite without a battery, as is the next."""
    battery_j: Array
    harvest_w: Array
    local_wait_s: Array
    """Until its own CPU has done what it has taken on."""
    waiting: Array
    """int: its tasks that are not yet decided. The rest describes the oldest of them, or is 0."""
    input_bits: Array
    cycles: Array
    age_s: Array
    left_s: Array
    """Until its deadline."""
    row: Any = None
    """int: its row in the environment's `tasks`, or -1."""
    label: Any = None
    """int: an index into `State.labels`, or -1."""
    send_wait_s: Any = None
    """With `send_queue`: until the user has sent what it has decided to."""


class Hosts(NamedTuple):
    """Each is (hosts,): the servers, and then the cloud if there is one."""

    x_m: Array
    """NaN for the cloud, and in an instance without positions."""
    y_m: Array
    hz: Array
    """A server's whole speed; in the cloud, each task's."""
    quota: Array
    """int: its seats. A cloud without a limit has a billion."""
    held: Array
    """int: the tasks that have a seat, on their way or there."""
    work_cycles: Array
    """What they still need."""
    bps: Array
    """Of the way here from any other server; 0 if there is none."""
    delay_s: Array
    height_m: Any = None
    send_wait_s: Any = None
    """With `send_queue`: until one of its links is free."""


class Tasks(NamedTuple):
    """Each is (open tasks,), in order of arrival. In a vector, a `user` of -1 pads them."""

    row: Array
    """int: in the environment's `tasks`."""
    user: Array
    stage: Array
    """int: an index into `State.stages`."""
    host: Array
    """int: where it has a seat, or -1."""
    bits_left: Array
    cycles_left: Array
    age_s: Array
    left_s: Array
    label: Any = None
    part_of: Any = None
    """int: the row of its whole, or -1."""


class Accrued(NamedTuple):
    """Each is (users,): the sum over a user's tasks so far, open ones too.

    Latency grows as time passes, and energy as it leaves the battery. When a task fails,
    `failure_cost` replaces its weighted latency. At the end these are the episode's results.
    What extensions charge is in `overhead`, in equal shares.
    """

    latency_s: Array
    energy_j: Array
    failed: Array
    overhead: Array


class Routes(NamedTuple):
    """Each is (open routes,). Times are for the user's oldest waiting task, at present rates."""

    link: Array
    host: Array
    server: Array
    """The link's own."""
    rate_bps: Array
    """At full power."""
    upload_s: Array
    travel_s: Array
    """All its other time, but for the stay at the host: the way there from the link's server, a
    wait to be sent, and the delays of its terms."""


class _Unread:
    """A state takes each of its parts from a reading when that is first asked for."""

    __slots__ = ("_source",)

    def __getattr__(self, name: str) -> Any:
        if name not in State.__slots__:
            raise AttributeError(f"State has no attribute {name!r}")
        reading, at = self._source
        setattr(self, name, value := reading.part(name, at))
        return value

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {name: getattr(self, name) for name in State.__slots__}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        defaults = {field.name: field.default for field in fields(State)}
        for name, value in (defaults | state[1]).items():
            setattr(self, name, value)


@dataclass(slots=True, eq=False, repr=False)
class State(_Unread):
    """A snapshot, which later steps leave alone and which holds nothing of the future.

    In a vector environment everything has one more axis in front, and `state[i]` is one's own.
    Link `1 + server * num_subchannels + subchannel` is at `[server, subchannel]`.
    """

    stages: ClassVar[tuple[str, ...]] = STAGES

    time_s: Any
    user: Any
    """Who is asked; the first of them if many are; -1 once the episode is over."""
    slot_s: Any
    failure_cost: Any
    bandwidth_hz: Any
    noise_w: Any
    min_power_w: Any
    amplifier_efficiency: Any
    kappa: Any
    asked: Array
    """(users,) bool: whose decision the next step takes."""
    gain: Array
    """(users, servers, subchannels)."""
    heard_w: Array
    """(servers, subchannels): noise plus interference."""
    sender: Array
    """(servers, subchannels) int: who uploads on the link, or -1."""
    users: Users
    hosts: Hosts
    tasks: Tasks
    accrued: Accrued
    labels: Any = ()
    """The names of the tasks' labels."""
    send_queue: Any = False
    terms: Any = None
    """`Terms`, each (users, 1 + hosts): what the extensions have set, or zeros."""
    rate_gain: Any = None
    """If an extension has set rates: the gains that would give them, shaped as `gain`."""

    def __getitem__(self, i: int) -> "State":
        if self.gain.ndim == 3:
            raise TypeError("only the state of a vector environment has an index")
        parts: Any = {field.name: getattr(self, field.name) for field in fields(self)}
        count = np.count_nonzero(self.tasks.user[i] >= 0)
        for name, part in parts.items():
            if hasattr(part, "_fields"):
                rows = (i, slice(count if name == "tasks" else None))
                parts[name] = type(part)(*[None if it is None else it[rows] for it in part])
            elif isinstance(part, np.ndarray):
                parts[name] = part[i] if part.ndim > 1 else part[i].item()
        return State(**parts | {"labels": self.labels and self.labels[i]})

    def _sending_gain(self) -> Array:
        return self.gain if self.rate_gain is None else self.rate_gain

    def rates_bps(self) -> Array:
        """Shaped as `gain`: what each user would get on each link now, at full power."""
        received_w = self.users.max_power_w[..., None, None] * self._sending_gain()
        return _rate_bps(
            np.reshape(self.bandwidth_hz, (*np.shape(self.user), 1, 1, 1)),
            received_w,
            self.heard_w[..., None, :, :],
        )

    def routes(self, user: int | None = None) -> Routes:
        """The open routes of a user: by default, of the one who is asked."""
        if self.gain.ndim > 3:
            raise ValueError("routes are those of one environment: call state[i].routes()")
        user = self.user if user is None else user
        if not 0 <= user < len(self.gain):
            raise ValueError(f"user takes 0 to {len(self.gain) - 1}, not {user}; is anyone asked?")
        gain, bits = self._sending_gain()[user], self.users.input_bits[user]
        terms = self.terms if self.terms and self.terms.closed.strides[-1] else None  # Not zeros.
        closed = terms.closed[user, 1:] if terms else np.False_
        usable = can_send(self.sender, gain, self.send_queue)
        server, subchannel, host = open_routes(usable, self.hosts, closed)
        travel_s = np.zeros(len(host))
        if terms:
            bits = np.maximum(bits + terms.input_bits[user, 1:], 0)
            travel_s += (terms.before_s + terms.after_s)[user, 1 + host]
        if host is not server:
            travel_s += (host != server) * forwarding_s(self.hosts, bits)[host]
        if self.send_queue:
            travel_s += np.maximum(self.users.send_wait_s[user], self.hosts.send_wait_s[server])
        index = server * gain.shape[1] + subchannel
        received_w = self.users.max_power_w[user] * gain.take(index)
        rate_bps = _rate_bps(self.bandwidth_hz, received_w, self.heard_w.take(index))
        upload_s = (bits[host] if terms else bits) / np.maximum(rate_bps, 1e-99)
        return Routes(1 + index, host, server, rate_bps, upload_s, travel_s)

    def __repr__(self) -> str:
        return (
            f"State(time_s={self.time_s}, user={self.user}, with asked, gain, heard_w, sender, "
            "users, hosts, tasks and accrued)"
        )


def _rate_bps(bandwidth_hz: Any, received_w: Array, heard_w: Array) -> Array:
    return bandwidth_hz / np.log(2) * np.log1p(received_w / heard_w)
