"""What has accrued to each user as time passes."""

from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, kernel, record
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.simulation import Simulation, age_s, is_over

ACCRUED = record("latency_s", "energy_j", ("failed", "i8"), "overhead")
BOOKMARK = record(("episode", "i8"), ("first_open", "i8"))


class Ledger(NamedTuple):
    """The sums over the tasks before the first that is open, so that no reading goes over them."""

    bookmarks: Array
    closed: Array


def new_ledger(count: int, users: int) -> Ledger:
    return Ledger(np.zeros(count, BOOKMARK), np.zeros((count, users), ACCRUED))


@kernel
def accrue(sim: Simulation, bookmark: Record, closed: Array, accrued: Array) -> None:
    """Write each user's sums into `accrued`, and move the bookmark past tasks that have ended."""
    clock = sim.clock
    if bookmark.episode != clock.episode:
        bookmark.episode = clock.episode
        bookmark.first_open = 0
        for sums in closed:
            sums.latency_s = sums.energy_j = sums.overhead = sums.failed = 0
    while bookmark.first_open < clock.arrived and is_over(clock, sim.tasks[bookmark.first_open]):
        _add(sim, sim.tasks[bookmark.first_open], closed)
        bookmark.first_open += 1
    charged = clock.charged / len(closed)
    for user in range(len(closed)):
        accrued[user] = closed[user]
        accrued[user].overhead += charged
    for row in range(bookmark.first_open, clock.arrived):
        _add(sim, sim.tasks[row], accrued)


@kernel
def _add(sim: Simulation, task: Record, by_user: Array) -> None:
    if task.part_of != NOBODY:
        return
    sums = by_user[task.user]
    weight = sim.network.users[task.user].time_weight
    sums.energy_j += task.energy_j
    if is_over(sim.clock, task):
        sums.latency_s += task.latency_s
        sums.overhead += task.overhead
        sums.failed += task.failed
    else:
        sums.latency_s += age_s(sim.clock, task)
        sums.overhead += weight * age_s(sim.clock, task) + (1 - weight) * task.energy_j + task.cost
