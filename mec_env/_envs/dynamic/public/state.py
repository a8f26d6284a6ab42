"""The present of a dynamic episode, as plain arrays in SI units."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.records import STAGES
from mec_env._dynamic.route_arrays import open_routes, rates_bps, route_times_s
from mec_env._model.extension import TermArrays
from mec_env._settings.helping import add_to_help
from mec_env._settings.value_types import Integer

if TYPE_CHECKING:
    from mec_env._envs.dynamic.public.state_reading import Reading

_NOT_IN_OLD_PICKLES: Any = None
"""The default of a field that the first releases lacked. An environment always fills it in."""


class Users(NamedTuple):
    """`state.users` describes the users' devices, and the task that each would be asked about.

    Each field has the shape (users,). Those from `input_bits` to `left_s` are of the user's oldest
    waiting task, and are 0 if it has none.

    Attributes:
        x_m: How far east it is, in metres.
        y_m: How far north it is, in metres.
        present: 1, or 0 while it is outside its track.
        local_hz: The speed of its own CPU, in cycles a second.
        time_weight: The weight of latency in its overhead, from 0 to 1. Energy has the rest.
        max_power_w: The most that it can transmit, in watts.
        charge_j: What its battery holds now, in joules. It is infinite without a battery.
        battery_j: The capacity of its battery, in joules, or infinity.
        harvest_w: The power that recharges its battery, in watts.
        local_wait_s: The seconds until its own CPU has done what it has taken on.
        waiting: How many of its tasks are not yet decided.
        input_bits: The size of the task's input, in bits.
        cycles: The CPU cycles that the task needs.
        age_s: The seconds since the task arrived.
        left_s: The seconds until the task's deadline.
        row: The task's row in the environment's `tasks`, or -1.
        label: The task's label, as an index into `state.labels`, or -1.
        send_wait_s: With the setting `send_queue`, the seconds until the user has sent all that it
            has decided to send. Otherwise it is 0.
    """

    x_m: Array
    y_m: Array
    present: Array
    local_hz: Array
    time_weight: Array
    max_power_w: Array
    charge_j: Array
    battery_j: Array
    harvest_w: Array
    local_wait_s: Array
    waiting: Array
    input_bits: Array
    cycles: Array
    age_s: Array
    left_s: Array
    row: Array = _NOT_IN_OLD_PICKLES
    label: Array = _NOT_IN_OLD_PICKLES
    send_wait_s: Array = _NOT_IN_OLD_PICKLES


class Hosts(NamedTuple):
    """`state.hosts` describes where tasks can be sent: the servers, and then any cloud.

    Each field has the shape (hosts,).

    Attributes:
        x_m: How far east it is, in metres. It is NaN for the cloud, and without positions.
        y_m: How far north it is, in metres, or NaN likewise.
        hz: A server's whole speed, in cycles a second. In the cloud, each task has this speed.
        quota: How many seats it has. A cloud without a limit has a billion.
        held: How many tasks have a seat, whether they are there or on their way.
        work_cycles: The CPU cycles that those tasks still need.
        bps: The rate of the way here from any other server, in bit/s; 0 if there is no way.
        delay_s: The delay of that way, in seconds.
        height_m: How high it is above the users, in metres.
        send_wait_s: With the setting `send_queue`, the seconds until one of its links is free.
            Otherwise it is 0.
    """

    x_m: Array
    y_m: Array
    hz: Array
    quota: Array
    held: Array
    work_cycles: Array
    bps: Array
    delay_s: Array
    height_m: Array = _NOT_IN_OLD_PICKLES
    send_wait_s: Array = _NOT_IN_OLD_PICKLES


class Tasks(NamedTuple):
    """`state.tasks` describes the open tasks, which have arrived and have not yet ended.

    Each field has the shape (open tasks,), in order of arrival. In a vector environment, rows whose
    `user` is -1 pad them to one length.

    Attributes:
        row: Its row in the environment's `tasks`.
        user: Whose task it is.
        stage: What it is doing, as an index into `state.stages`.
        host: Where it has a seat, or -1.
        bits_left: The bits that are still to be uploaded.
        cycles_left: The CPU cycles that it still needs.
        age_s: The seconds since it arrived.
        left_s: The seconds until its deadline.
        label: Its label, as an index into `state.labels`.
        part_of: For a part, the row of its whole. Otherwise it is -1.
    """

    row: Array
    user: Array
    stage: Array
    host: Array
    bits_left: Array
    cycles_left: Array
    age_s: Array
    left_s: Array
    label: Array = _NOT_IN_OLD_PICKLES
    part_of: Array = _NOT_IN_OLD_PICKLES


class Accrued(NamedTuple):
    """`state.accrued` has the sums over each user's tasks so far, the open ones included.

    Each field has the shape (users,). At the end of an episode, these are its results.

    Attributes:
        latency_s: The latency, in seconds. It grows as time passes.
        energy_j: The energy, in joules. It grows as energy leaves the battery.
        failed: How many tasks have failed.
        overhead: The weighted sum of latency and energy. When a task fails, `failure_cost` replaces
            its weighted latency. What extensions charge is shared equally among the users.
    """

    latency_s: Array
    energy_j: Array
    failed: Array
    overhead: Array


class Routes(NamedTuple):
    """`state.routes()` lists the pairs of a link and a host that are open to one user.

    Each field has the shape (open routes,). Times are for the user's oldest waiting task, if the
    present rates lasted.

    Attributes:
        link: The link to upload on, as a `Decision` takes it.
        host: Where the task would run, as a `Decision` takes it.
        server: The link's own server.
        rate_bps: The link's rate at full power, in bit/s.
        upload_s: The seconds that the upload would take.
        travel_s: All other seconds, apart from the stay at the host: the way there from the link's
            server, any wait to be sent, and the delays that extensions add.
    """

    link: Array
    host: Array
    server: Array
    rate_bps: Array
    upload_s: Array
    travel_s: Array


class _Unread:
    """A state takes each of its parts from a reading when that is first asked for."""

    __slots__ = ("_source",)
    _source: "tuple[Reading, int | slice]"

    if not TYPE_CHECKING:  # A checker that saw this method would allow any misspelt field.

        def __getattr__(self, name: str) -> Any:
            if name not in State.__slots__:
                raise AttributeError(f"State has no attribute {name!r}")
            reading, at = self._source
            value = reading.part(name, at)
            setattr(self, name, value)
            return value

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {name: getattr(self, name) for name in State.__slots__}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        defaults = {field.name: field.default for field in fields(State)}
        _, saved = state
        for name, value in (defaults | saved).items():
            setattr(self, name, value)


@dataclass(slots=True, eq=False, repr=False)
class State(_Unread):
    """The present of a dynamic episode, for your own rules, observations and rewards.

    It is `env.unwrapped.state`, an extension's `world.state`, and what a rule is given. Later steps
    leave it alone, and it holds nothing of the future. All quantities are in SI units.

    In a vector environment every number and array has one more axis in front, and `state[i]` is the
    state of environment i. Link `1 + server * num_subchannels + subchannel` is at
    `[server, subchannel]` of an array.

    Attributes:
        time_s: When the present slot opened, in seconds since the episode began.
        user: Who is asked, or the first of them if many are. It is -1 once the episode is over.
        slot_s: The length of a slot, in seconds.
        failure_cost: What a failed task costs, in place of its weighted latency.
        bandwidth_hz: The width of one subchannel, in Hz.
        noise_w: The noise power in one subchannel, in watts.
        min_power_w: The least power of an upload, in watts.
        amplifier_efficiency: The transmitted power over the power drawn.
        kappa: A local cycle takes `kappa * local_hz ** 2` joules.
        asked: (users,) bool. Whose decision the next step takes.
        gain: (users, servers, subchannels). The linear channel gains.
        heard_w: (servers, subchannels). The noise plus interference on each link, in watts.
        sender: (servers, subchannels) int. Who uploads on each link, or -1.
        users: The users' devices and oldest waiting tasks. Its fields are listed below.
        hosts: The servers and any cloud. Its fields are listed below.
        tasks: The open tasks. Its fields are listed below.
        accrued: What each user has paid so far. Its fields are listed below.
        labels: The names of the tasks' labels. A vector has a list with those of each environment.
        send_queue: Whether uploads can queue, which is the setting of that name.
        terms: What extensions add at each place, or zeros. It has the fields of `mec_env.Terms`,
            each as an array of the shape (users, 1 + hosts).
        rate_gain: None, unless an extension has set rates. Then it has the gains that would give
            those rates, in the shape of `gain`.
        stages: The names of the stages that a task can be in.

    Example:
        >>> from mec_env import DynamicEnv
        >>> env = DynamicEnv(scenario="small")
        >>> observation, info = env.reset(seed=0)
        >>> state = env.state
        >>> state.gain.shape
        (6, 3, 2)
        >>> float(state.users.cycles[state.user])
        1000000000.0
        >>> state.routes().link.tolist()
        [1, 2, 3, 4, 5, 6]
    """

    stages: ClassVar[tuple[str, ...]] = STAGES

    time_s: float
    user: int
    slot_s: float
    failure_cost: float
    bandwidth_hz: float
    noise_w: float
    min_power_w: float
    amplifier_efficiency: float
    kappa: float
    asked: Array
    gain: Array
    heard_w: Array
    sender: Array
    users: Users
    hosts: Hosts
    tasks: Tasks
    accrued: Accrued
    labels: tuple[str, ...] = ()
    send_queue: bool = False
    terms: TermArrays = _NOT_IN_OLD_PICKLES
    rate_gain: Array | None = None

    def __getitem__(self, i: Integer) -> "State":
        """The state of environment `i` of a vector."""
        if self.gain.ndim == 3:
            raise TypeError("only the state of a vector environment has an index")
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        open_tasks = np.count_nonzero(self.tasks.user[i] >= 0)
        for name, part in parts.items():
            if hasattr(part, "_fields"):
                rows = slice(open_tasks if name == "tasks" else None)
                columns = [None if column is None else column[i, rows] for column in part]
                parts[name] = type(part)(*columns)
            elif isinstance(part, np.ndarray):
                parts[name] = part[i] if part.ndim > 1 else part[i].item()
        if self.labels:
            parts["labels"] = self.labels[i]
        return State(**parts)

    def _sending_gain(self) -> Array:
        return self.gain if self.rate_gain is None else self.rate_gain

    def rates_bps(self) -> Array:
        """What each user would get on each link now, at full power.

        Returns:
            (users, servers, subchannels). The rates, in bit/s.
        """
        received_w = self.users.max_power_w[..., None, None] * self._sending_gain()
        # A vector has a bandwidth for each environment, on the axis in front.
        bandwidth_hz = np.reshape(self.bandwidth_hz, (*np.shape(self.user), 1, 1, 1))
        return rates_bps(bandwidth_hz, received_w, self.heard_w[..., None, :, :])

    def routes(self, user: Integer | None = None) -> Routes:
        """List the ways in which a user could offload its oldest waiting task now.

        Args:
            user: Whose routes these are. By default it is the user who is asked.

        Returns:
            The arrays `link`, `host`, `server`, `rate_bps`, `upload_s` and `travel_s`, with an
            element for each open route. `help(State)` explains them.
        """
        if self.gain.ndim > 3:
            raise ValueError("routes are those of one environment: call state[i].routes()")
        user = self.user if user is None else user
        if not 0 <= user < len(self.gain):
            raise ValueError(f"user takes 0 to {len(self.gain) - 1}, not {user}; is anyone asked?")
        gain = self._sending_gain()[user]
        # If no extension sets terms, each is one broadcast zero, with a stride of 0. Skipping those
        # saves time.
        has_terms = self.terms and self.terms.closed.strides[-1] != 0
        terms = self.terms if has_terms else None
        server, subchannel, host = open_routes(self, user, gain, terms)
        index = server * gain.shape[1] + subchannel
        received_w = self.users.max_power_w[user] * gain.take(index)
        rate_bps = rates_bps(self.bandwidth_hz, received_w, self.heard_w.take(index))
        upload_s, travel_s = route_times_s(self, user, terms, server, host, rate_bps)
        return Routes(1 + index, host, server, rate_bps, upload_s, travel_s)

    def __repr__(self) -> str:
        return (
            f"State(time_s={self.time_s}, user={self.user}, with asked, gain, heard_w, sender, "
            "users, hosts, tasks and accrued)"
        )


add_to_help(State, Users.__doc__, Hosts.__doc__, Tasks.__doc__, Accrued.__doc__, Routes.__doc__)

if TYPE_CHECKING:

    class VectorState(State):
        """A vector environment's `State` as a checker sees it: each number is (num_envs,)."""

        time_s: Array  # type: ignore[assignment]
        user: Array  # type: ignore[assignment]
        slot_s: Array  # type: ignore[assignment]
        failure_cost: Array  # type: ignore[assignment]
        bandwidth_hz: Array  # type: ignore[assignment]
        noise_w: Array  # type: ignore[assignment]
        min_power_w: Array  # type: ignore[assignment]
        amplifier_efficiency: Array  # type: ignore[assignment]
        kappa: Array  # type: ignore[assignment]
        labels: list[tuple[str, ...]]  # type: ignore[assignment]

else:
    VectorState = State
