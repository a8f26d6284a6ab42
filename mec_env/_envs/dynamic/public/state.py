"""The present of a dynamic episode, as plain arrays in SI units."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.records import STAGES
from mec_env._dynamic.routes import forwarding_s, open_routes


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


class Accrued(NamedTuple):
    """Each is (users,): the sum over a user's tasks so far, open ones too.

    Latency grows as time passes, and energy as it leaves the battery. When a task fails,
    `failure_cost` replaces its weighted latency. At the end these are the episode's results.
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
    """From the link's server to the host."""


@dataclass(slots=True, eq=False, repr=False)
class State:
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

    def __getitem__(self, i: int) -> "State":
        if self.gain.ndim == 3:
            raise TypeError("only the state of a vector environment has an index")
        parts: Any = {field.name: getattr(self, field.name) for field in fields(self)}
        count = np.count_nonzero(self.tasks.user[i] >= 0)
        for name, part in parts.items():
            if isinstance(part, tuple):
                rows = (i, slice(count if name == "tasks" else None))
                parts[name] = type(part)(*[column[rows] for column in part])
            else:
                parts[name] = part[i] if part.ndim > 1 else part[i].item()
        return State(**parts)

    def rates_bps(self) -> Array:
        """Shaped as `gain`: what each user would get on each link now, at full power."""
        received_w = self.users.max_power_w[..., None, None] * self.gain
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
        gain, bits = self.gain[user], self.users.input_bits[user]
        server, subchannel, host = open_routes(self.sender, gain, self.hosts)
        travel_s = np.zeros(len(host))
        if host is not server:
            travel_s = (host != server) * forwarding_s(self.hosts, bits)[host]
        index = server * gain.shape[1] + subchannel
        received_w = self.users.max_power_w[user] * gain.take(index)
        rate_bps = _rate_bps(self.bandwidth_hz, received_w, self.heard_w.take(index))
        upload_s = bits / np.maximum(rate_bps, 1e-99)
        return Routes(1 + index, host, server, rate_bps, upload_s, travel_s)

    def __repr__(self) -> str:
        return (
            f"State(time_s={self.time_s}, user={self.user}, with asked, gain, heard_w, sender, "
            "users, hosts, tasks and accrued)"
        )


def _rate_bps(bandwidth_hz: Any, received_w: Array, heard_w: Array) -> Array:
    return bandwidth_hz / np.log(2) * np.log1p(received_w / heard_w)
