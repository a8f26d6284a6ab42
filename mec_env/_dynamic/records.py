"""The records that a simulation is made of.

A field starts at 0, unless `blank` says otherwise. An older pickle gets that value too.
"""

from typing import Any

import numpy as np

from mec_env._compiling import Array, record
from mec_env._cost_model.network import NOBODY
from mec_env._settings.dynamics import CONTROLS

WAIT: Any = np.int64(-1)
"""The answer that is neither LOCAL nor a link."""
SOONEST: Any = np.int64(-(2**61))
"""In the place of a link: whichever is open and gets the task to its host soonest."""
UNSET = -(2**62)
"""In any other field of a DECISION: its default, as is any negative value."""
INSTANT_S = 1e-9
"""Times this close are the same time."""
NO_LIMIT = 10**9

STAGES = ("waiting", "uploading", "travelling", "queued", "running", "local")
WAITING, UPLOADING, TRAVELLING, QUEUED, RUNNING, SETTLED = range(len(STAGES))
"""A settled task's result is known, though its user's own CPU may still be working on it."""
ONE_USER, ALL_IN_ORDER, ALL_BY_GAIN = range(3)
"""Who decides in a step: one user; or all who are asked, served by index or admitted by gain."""

RULES = record("slot_s", "failure_cost", ("who_decides", "i8"))
"""What never changes. A field that has a setting's name gets that setting's value."""
SWITCHES = record(*((name, "?") for name in (*CONTROLS, "any")))
"""Which controls a decision may set."""
CLOCK = record(
    "correlation",  # Of the fading, from one slot to the next.
    *("west_m", "south_m", "width_m", "height_m"),  # The map on which users move.
    "now_s",
    "start_s",  # The time in the tracks at which the episode began.
    ("episode", "i8"),  # Counts from 1, so that a reader knows when to start anew.
    ("slot", "i8"),
    ("last_slot", "i8"),  # After which open tasks are an error.
    ("user", "i8"),  # Who is asked, or the first of them; NOBODY once the episode is over.
    *((name, "i8") for name in ("tasks", "arrived", "ended")),  # How many.
    ("frozen", "i8"),  # Whether the gains are given, and stay.
    ("replayed", "i8"),  # Whether the tasks are given.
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
    *((name, "i8") for name in ("scheduler", "cores", "quota")),
    ("first", "i8"),  # The chain of the tasks that have a seat here.
    ("held", "i8"),  # How many those are.
)
ROUTE = record(("link", "i8"), ("host", "i8"))
"""A link, LOCAL or WAIT; and the host, or NOBODY."""
DECISION = record(("link", "i8"), ("host", "i8"), *CONTROLS, "cap_w")

_NOBODY_AT_FIRST = {DEVICE: ("sending", "last_slot"), HOST: ("first",)}


def blank(shape: int | tuple[int, ...], kind: np.dtype) -> Array:
    records = np.zeros(shape, kind)
    for name in _NOBODY_AT_FIRST.get(kind, ()):
        records[name] = NOBODY
    return records
