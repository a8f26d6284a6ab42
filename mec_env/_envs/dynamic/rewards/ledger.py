"""What has accrued to each user as time passes, and the plain reward that follows from it."""

import math
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import NOBODY, Network, Plan, Record
from mec_env._dynamic.simulation import INSTANT_S, SETTLED, World, world_at
from mec_env._envs.dynamic.rewards.shaping import ACCOUNT
from mec_env._model.sampling import Periods, network_at

ACCRUED = record("latency_s", "energy_j", ("failed", "i8"), "overhead")
BOOKMARK = record(("episode", "i8"), ("first_open", "i8"))


class Ledger:
    """The sums over the tasks before the first that is open, so that no reading goes over them."""

    def __init__(self, count: int, users: int) -> None:
        self.bookmarks, self.closed = np.zeros(count, BOOKMARK), np.zeros((count, users), ACCRUED)


@kernel
def is_over(world: World, task: Record) -> bool:
    """When the episode ends, the work that users' own CPUs have left is counted too."""
    clock = world.clock[0]
    now_s = math.inf if clock.user == NOBODY else clock.now_s + INSTANT_S
    return task.stage == SETTLED and task.arrival_s + task.latency_s <= now_s


@kernel
def accrue(network: Network, world: World, bookmark: Record, closed: Array, accrued: Array) -> None:
    clock = world.clock[0]
    if bookmark.episode != clock.episode:
        bookmark.episode, bookmark.first_open = clock.episode, 0
        for user in range(len(closed)):
            closed[user].latency_s = closed[user].energy_j = closed[user].overhead = 0.0
            closed[user].failed = 0
    while bookmark.first_open < clock.arrived and is_over(world, world.tasks[bookmark.first_open]):
        _add(network, world, world.tasks[bookmark.first_open], closed)
        bookmark.first_open += 1
    for user in range(len(closed)):
        accrued[user] = closed[user]
    for index in range(bookmark.first_open, clock.arrived):
        _add(network, world, world.tasks[index], accrued)


@kernel
def _add(network: Network, world: World, task: Record, sums: Array) -> None:
    its, weight = sums[task.user], network.users[task.user].time_weight
    its.energy_j += task.energy_j
    if is_over(world, task):
        its.latency_s += task.latency_s
        its.overhead += task.overhead
        its.failed += task.failed
    else:
        age_s = max(world.clock[0].now_s - task.arrival_s, 0.0)
        its.latency_s += age_s
        its.overhead += weight * age_s + (1 - weight) * task.energy_j


class PlainReward:
    """Minus the overhead that accrued in a step."""

    def __init__(self, count: int, users: int) -> None:
        self.accounts, self.accrued = (
            np.zeros((count, users + 1), ACCOUNT),
            np.zeros((count, users), ACCRUED),
        )

    def read(self, batch: Any, steps: Array) -> None:
        books = (batch.ledger.bookmarks, batch.ledger.closed, self.accrued)
        batch.run(_reward, steps, *books, self.accounts)

    def begin(self, i: int) -> None:
        self.accounts["worth"][i] = 0


@entry
def _reward(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    steps: Array,
    bookmarks: Array,
    closed: Array,
    accrued: Array,
    accounts: Array,
) -> None:
    for i in range(first, stop):
        if not steps[i]:
            continue
        accrue(network_at(periods, i), world_at(worlds, i), bookmarks[i], closed[i], accrued[i])
        everyone = accounts[i, accrued.shape[1]]
        everyone.reward = 0.0
        for user in range(accrued.shape[1]):
            account, worth = accounts[i, user], -accrued[i, user].overhead
            account.reward, account.worth = worth - account.worth, worth
            everyone.reward += account.reward
