"""The state of a dynamic episode, beside its `Network` and the `Plan` of its uploads."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array, inlined, kernel, record
from mec_env._cost_model.network import Record
from mec_env._model.dynamics import CONTROLS, SCHEDULERS

WAIT: Any = np.int64(-1)
"""The answer that is neither LOCAL nor a link."""
SOONEST: Any = np.int64(-(2**61))
"""In the place of a link: whichever is open and gets the task to its host soonest."""
UNSET = -(2**62)
"""In any other field of a DECISION: its default, as is any negative value."""
SHARE, LOCAL_HZ, POWER_W, PRIORITY = (np.int64(1 << bit) for bit in range(len(CONTROLS)))
INSTANT_S = 1e-9
"""Times this close are the same time."""

STAGES = ("waiting", "uploading", "travelling", "queued", "running", "local")
WAITING, UPLOADING, TRAVELLING, QUEUED, RUNNING, SETTLED = range(len(STAGES))
"""A settled task's result is known, though its user's own CPU may still be working on it."""
SHARED, FCFS, DEADLINE, APART = range(len(SCHEDULERS) + 1)
"""How a host runs its tasks. In the cloud each has a CPU apart."""
NO_LIMIT = 10**9

TASK_COLUMNS = (
    *("arrival_s", "user", "input_bits", "cycles", "link"),
    *("latency_s", "energy_j", "failed", "overhead", "host", "share", "deadline_s"),
)
TASK = record(
    *("arrival_s", "input_bits", "cycles", "deadline_s", "latency_s", "energy_j", "overhead"),
    *("bits_left", "cycles_left", "cpu_claim", "priority"),
    "reach_s",  # When it reaches its host.
    "share",  # Of its bits and cycles that was sent.
    "hz",  # Its speed at its host, while it runs.
    *("local_hz", "local_end_s"),  # Of its work on its user's own CPU.
    *((name, "i4") for name in ("user", "link", "host", "stage", "failed", "label")),
    # Queues are chains through the table, so that none can overflow.
    ("next_of_user", "i4"),
    ("next_on_host", "i4"),
)
DEVICE = record(
    *("arrival_rate_hz", "speed_mps", "battery_j", "harvest_w"),
    *("start_x_m", "start_y_m", "east_mps", "north_mps"),
    "charge_j",
    "max_power_w",  # The network's value is a cap on this one, while it uploads.
    "free_at_s",  # When its own CPU will have done all that it has taken on.
    *("power_w", "rate_bps"),  # Of its upload.
    "due_s",  # None of its waiting tasks fails before this.
    "paid",  # The overhead of its settled tasks.
    ("waiting", "i8"),  # How many of its tasks are not yet decided.
    *(("oldest", "i8"), ("newest", "i8")),  # The ends of their chain, if there are any.
    ("sending", "i8"),  # The task that it uploads, or NOBODY.
    ("away", "i8"),  # Whether it is outside its track, and so gets no task.
    ("failures", "i8"),
    ("last_slot", "i8"),  # In which it last got a task, or -1.
    ("busy", "i8"),  # Whether it is in a burst, while arrivals are drawn.
)
HOST = record(
    "hz",
    *("bps", "delay_s"),  # Of the way here from any other server; 0 bps if there is none.
    ("scheduler", "i8"),
    ("cores", "i8"),
    ("quota", "i8"),
    ("first", "i8"),  # The chain of the tasks that have a seat here.
    ("held", "i8"),
)
CLOCK = record(
    *("slot_s", "failure_cost", "correlation"),
    *("west_m", "south_m", "width_m", "height_m"),
    "now_s",
    "start_s",  # The time in the tracks at which the episode began.
    ("episode", "i8"),  # Counts from 1, so that a reader knows when to start anew.
    ("slot", "i8"),
    ("last_slot", "i8"),
    ("user", "i8"),  # Who is asked, or the first of them; or NOBODY.
    ("tasks", "i8"),
    ("arrived", "i8"),
    ("ended", "i8"),
    ("frozen", "i8"),  # Whether the gains are given, and stay.
    ("replayed", "i8"),  # Whether the tasks are given.
    ("controls", "i8"),  # Bit k is set if a decision may set CONTROLS[k].
)
DECISION = record(("link", "i8"), ("host", "i8"), *CONTROLS, "cap_w")


class World(NamedTuple):
    """One episode; or, with one more axis in front, a batch of them."""

    clock: Array
    """(1,) CLOCK."""
    tasks: Array
    """(at least clock.tasks,) TASK, in order of arrival. It holds those still to come, too."""
    devices: Array
    """(users,) DEVICE."""
    hosts: Array
    """(hosts,) HOST."""
    heard_w: Array
    """By link, with an unused element 0: noise plus interference."""
    means: Array
    """(2, users * servers): each pair's shadowing, as a factor; and its present mean gain."""
    fading: Array
    """(4, gains): the real and the imaginary part of each gain's fading; then scratch."""
    stream: Array
    """The random stream of the fading."""


def new_worlds(shape: tuple[int, ...], hosts: int, count: int) -> World:
    users, servers, subchannels = shape
    return World(
        np.zeros((count, 1), CLOCK),
        np.zeros((count, 1), TASK),
        np.zeros((count, users), DEVICE),
        np.zeros((count, hosts), HOST),
        np.zeros((count, 1 + servers * subchannels)),
        np.zeros((count, 2, users * servers)),
        np.zeros((count, 4, math.prod(shape))),
        np.zeros((count, 4), np.uint64),
    )


def with_room(worlds: World, tasks: int) -> World:
    """The worlds, with a table that holds at least so many tasks for each."""
    count, room = worlds.tasks.shape
    if tasks <= room:
        return worlds
    table = np.zeros((count, tasks + tasks // 8), TASK)
    table[:, :room] = worlds.tasks
    return worlds._replace(tasks=table)


@inlined
def world_at(worlds: World, i: int) -> World:
    clock, tasks, devices, hosts, heard_w, means, fading, stream = worlds
    return World(
        clock[i], tasks[i], devices[i], hosts[i], heard_w[i], means[i], fading[i], stream[i]
    )


@kernel
def seconds_left(world: World, task: Record) -> float:
    return task.arrival_s + task.deadline_s - world.clock[0].now_s


@kernel
def decide(decision: Record, link: int, host: int) -> None:
    """Set a DECISION, with every other field at its default."""
    decision.link, decision.host, decision.share, decision.priority = link, host, 1.0, 1.0
    decision.local_hz = decision.power_w = decision.cap_w = UNSET


def tasks_of(worlds: World, i: int, labels: Sequence[str]) -> dict[str, Array]:
    """A copy of the tasks that have arrived. Latency and overhead are NaN until they are known."""
    rows = worlds.tasks[i, : worlds.clock["arrived"][i, 0]]
    kinds = {"user": np.int64, "link": np.int64, "host": np.int64, "failed": bool}
    columns = {name: np.array(rows[name], kinds.get(name)) for name in TASK_COLUMNS}
    return columns | ({"label": np.array(labels)[rows["label"]]} if labels else {})
