"""The records that a simulation is made of.

A field starts at 0, unless `blank` says otherwise. An older pickle gets that value too.
"""

from typing import Any

import numpy as np

from mec_env._compiling import Array, record
from mec_env._cost_model.network import NOBODY
from mec_env._model.extension import Terms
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

STANDSTILL_HZ = 1e-9
"""Stands for a speed of 0, so that nobody divides by that."""

STAGES = (
    "waiting",
    "uploading",
    "travelling",
    "queued",
    "running",
    "local",
    "to_send",
    "blocked",
    "whole",
)
WAITING, UPLOADING, TRAVELLING, QUEUED, RUNNING, SETTLED, TO_SEND, BLOCKED, WHOLE = range(9)
"""A settled task's result is known, though it may end later. A blocked part waits for others."""
FOR_UPDATE = 1
FOR_TERMS = 2
HELD = -1
"""Why a simulation has paused: a slot has opened, a later round begins, or extensions wait for an
agent's action."""
ONE_USER, ALL_IN_ORDER, ALL_BY_GAIN = range(3)
"""Who decides in a step: one user; or all who are asked, served by index or admitted by gain."""

RULES = record(
    "slot_s",
    "failure_cost",
    ("who_decides", "i8"),
    ("refuse_late", "?"),
    ("send_queue", "?"),
    ("has_extensions", "?"),
    ("has_terms", "?"),
)
"""What never changes. A field that has a setting's name gets that setting's value."""
SWITCHES = record(*((name, "?") for name in (*CONTROLS, "any")))
"""Which controls a decision may set."""
CLOCK = record(
    "correlation",  # Of the fading, from one slot to the next.
    "west_m",  # This and the next three are the map on which users move.
    "south_m",
    "width_m",
    "height_m",
    "now_s",
    "start_s",  # The time in the tracks at which the episode began.
    ("episode", "i8"),  # Counts from 1, so that a reader knows when to start anew.
    ("slot", "i8"),
    ("last_slot", "i8"),  # After which open tasks are an error.
    ("user", "i8"),  # Who is asked, or the first of them; NOBODY once the episode is over.
    ("tasks", "i8"),  # How many there are, with those still to come.
    ("arrived", "i8"),  # How many have arrived.
    ("ended", "i8"),  # How many have ended.
    ("frozen", "i8"),  # Whether the gains are given, and stay.
    ("replayed", "i8"),  # Whether the tasks are given.
    ("given_rates", "i8"),  # Whether the gains stand for rates that an extension set.
    ("rounds", "i8"),  # Of questions, counted over the episode.
    ("pause", "i8"),  # 0 if it has not.
    ("arrival_slots", "i8"),  # In which the scenario's tasks may arrive.
    ("least_slots", "i8"),  # So many open, even with no task, because extensions may add one.
    ("gap", "i8"),  # Free rows between the tasks that have arrived and those to come.
    ("parts", "i8"),  # How many of the tasks are.
    ("first_whole", "i8"),  # The chain of the open wholes, by `next_on_host`.
    ("untidy", "i8"),  # Whether `tidying.tidy` may have work.
    ("first_open", "i8"),  # The row of the first open task, at this pause.
    ("first_open_before", "i8"),  # The same at the last pause.
    "charged",  # By extensions, beside the tasks' overheads.
)
TASK = record(
    "arrival_s",
    "input_bits",
    "cycles",
    "deadline_s",
    "latency_s",
    "energy_j",
    "overhead",
    "bits_left",
    "cycles_left",
    "cpu_claim",
    "priority",
    "reach_s",  # When it reaches its host.
    "share",  # Of its bits and cycles that was sent.
    "hz",  # Its speed at its host, while it runs.
    "local_hz",  # Of its work on its user's own CPU.
    "local_end_s",  # When that work ends.
    ("user", "i4"),
    ("link", "i4"),
    ("host", "i4"),
    ("stage", "i4"),
    ("failed", "i4"),
    ("label", "i4"),
    # Queues are chains through the table, so that none can overflow.
    ("next_of_user", "i4"),
    ("next_on_host", "i4"),
    "extra_bits",  # This and the next three are its terms.
    "before_s",
    "after_s",
    "cost",
    "power_w",  # This and the next are as decided, for when its upload starts.
    "cap_w",
    ("part_of", "i4"),
    ("next_part", "i4"),  # A whole's first part; a part's next.
    ("parts", "i4"),  # How many a whole has.
    ("edge", "i4"),  # Where a part's list of those that it follows goes on, in `parts.release`.
    ("seen_over", "i4"),  # 1 + the slot in which extensions learn of its end, or 0.
    ("is_changed", "i4"),  # Whether a part of this whole has ended since `tidying.tidy`.
)
DEVICE = record(
    "arrival_rate_hz",
    "speed_mps",
    "battery_j",
    "harvest_w",
    "start_x_m",
    "start_y_m",
    "east_mps",
    "north_mps",
    "charge_j",
    "max_power_w",  # The network's value is a cap on this one, while it uploads.
    "free_at_s",  # When its own CPU will have done all that it has taken on.
    "power_w",  # This and the next are of its upload.
    "rate_bps",
    "due_s",  # None of its waiting tasks fails before this.
    "paid",  # The overhead of its settled tasks.
    ("waiting", "i8"),  # How many of its tasks are not yet decided.
    ("oldest", "i8"),  # This and the next are the ends of their chain, if there are any.
    ("newest", "i8"),
    ("sending", "i8"),  # The task that it uploads, or NOBODY.
    ("away", "i8"),  # Whether it is outside its track, and so gets no task.
    ("failures", "i8"),
    ("last_slot", "i8"),  # In which it last got a task, or -1.
    ("busy", "i8"),  # Whether it is in a burst, while arrivals are drawn.
    ("first_to_send", "i4"),  # The chain of its queue for sending, by `next_of_user`.
    ("can_queue", "i2"),  # The setting `send_queue`.
    ("has_waited", "i2"),  # With that: whether it has answered WAIT in this slot.
)
HOST = record(
    "hz",
    "bps",  # Of the way here from any other server; 0 if there is none.
    "delay_s",  # Of that way.
    ("scheduler", "i8"),
    ("cores", "i8"),
    ("quota", "i8"),
    ("first", "i8"),  # The chain of the tasks that have a seat here.
    ("held", "i8"),  # How many those are.
    "height_m",
)
ROUTE = record(("link", "i8"), ("host", "i8"))
"""A link, LOCAL or WAIT; and the host, or NOBODY."""
DECISION = record(("link", "i8"), ("host", "i8"), *CONTROLS, "cap_w")

TERMS = record(*Terms._fields)

_NOBODY_AT_FIRST = {
    CLOCK: ("first_whole",),
    TASK: ("part_of", "next_part"),
    DEVICE: ("sending", "last_slot", "first_to_send"),
    HOST: ("first",),
}


def blank(shape: int | tuple[int, ...], kind: np.dtype) -> Array:
    records = np.zeros(shape, kind)
    for name in _NOBODY_AT_FIRST.get(kind, ()):
        records[name] = NOBODY
    return records
