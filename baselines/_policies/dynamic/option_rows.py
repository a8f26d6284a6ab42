"""What `generalist` sees: a row of numbers about each of its options, as log10(1 + 10 x)."""

import math

import numpy as np

from baselines._policies.dynamic.options import CHOICES, WAIT_CHOICE, Options
from baselines._policies.dynamic.price_network import SQUASH_GAIN
from baselines._policies.dynamic.priced_costs import TINY
from baselines._policies.dynamic.tuned import tuned_prices
from mec_env._internal.environments import (
    Episodes,
    Estimates,
    Simulation,
    age_s,
    battery_level,
    drain,
    estimate_of,
    estimates_at,
    first_task,
    gain_on,
    is_asked,
    is_cloud,
    local_estimate,
    mean_gains,
    one_of,
    seconds_left,
    strongest_server,
)
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Record,
    ends_of,
    entry,
    features,
    flat,
    kernel,
    link_of,
    simd_log,
)
from mec_env._internal.support import TASKS

_OWN = (
    "local",  # 1 in the row of local work.
    "wait",  # 1 in the row of waiting.
    "forwarded",  # 1 if the host is not the link's own server.
    "cloud",  # 1 if the host is the cloud.
    "cost",  # By `tuned`'s prices.
    "failures",  # 1 if a task would fail.
    "drain",  # The share of the battery's charge that it would use.
    "share",  # The share of the task that is sent.
    "gap",  # The cost over the least on the menu, less 1.
    "upload_s",  # This and the next four are the route's `Estimate`.
    "upload_harm",
    "execution_s",
    "execution_harm",
    "remaining_s",
    "held",  # The tasks at the host.
    "noise",  # What later uploads would hear.
    "demand",  # The users for whom the host is strongest, over the mean.
    "senders",  # The share of cells that are sending on the subchannel.
    "fading",  # The link's gain over its mean.
    "later_rivals",  # Users yet to be asked in this slot, by how well they reach the host.
    "earlier_rivals",  # The same for those who were asked before, and still wait.
    "noise_for_later",  # How loud the upload would be where users yet to be asked are heard best.
)
"""The columns that differ from one option to the next."""
_SHARED = (
    "least",  # The least cost on the menu.
    "local_cost",
    "best_upload_s",  # This and the next are the first route's.
    "best_remaining_s",
    "waiting",  # This and the next four are counts over the number of servers.
    "seated",  # Tasks at servers.
    "idle",  # Servers without a task.
    "sending",
    "later",  # Users yet to be asked in this slot.
    "offered_load",
    "age_s",  # This and the next three are the task's.
    "left_s",
    "cycles",
    "bits",
    "queue",  # The user's other waiting tasks.
    "time_weight",
    "battery",  # The charge over the capacity.
)
"""The columns that are the same in every row."""
COLUMNS = (*_OWN, *_SHARED, *TASKS)
"""The last are 1 for the task whose prices these are."""
_ROW = features(*COLUMNS)
_FIRST_SHARED = len(_OWN)
_FIRST_TASK = len(_OWN) + len(_SHARED)

# These are our choices, which bring a usual value near 1 or below. The shipped weights need them.
_HELD_UNIT = 4
_FADING_UNIT = 4
_CYCLES_UNIT = 1e9
_BITS_UNIT = 1e7
_MOST = 1e3
"""A larger value reads as this one."""
_LEAST_COST = 1e-9
"""`gap` divides by no less."""


class ShownOptions(Options):
    """The menu by one task's tuned prices, with a row of the observation for each choice."""

    def __init__(self, batch: Episodes, task: str) -> None:
        super().__init__(batch, tuned_prices(task))
        self._task = COLUMNS.index(task)

    def read(self) -> Array:
        """(environments, CHOICES, columns): the rows for the question that each asks now."""
        self.update()
        rows = np.zeros((self._batch.count, CHOICES, len(COLUMNS)), np.float32)
        rows[..., self._task] = 1
        named_rows = rows.view(_ROW)[..., 0]
        estimates = self.pricing.view.estimates
        self._batch.run(_describe, estimates, self.menu, self.priced, named_rows, rows)
        return rows


@entry
def _describe(
    first: int,
    stop: int,
    sims: Simulation,
    estimates: Estimates,
    menus: Array,
    priced: Array,
    rows: Array,
    numbers: Array,
) -> None:
    """`rows` and `numbers` are the same memory, by name and by position."""
    for i in range(first, stop):
        sim = one_of(sims, i)
        estimated = estimates_at(estimates, i)
        if sim.clock.user == NOBODY:
            continue
        _describe_costs(priced[i], rows[i])
        for choice in range(1, WAIT_CHOICE):
            if menus[i, 0, choice].link != LOCAL:
                _describe_route(sim, estimated, menus[i, 0, choice], rows[i, choice])
        _describe_rivals(sim, estimated, menus[i, 0], rows[i])
        _describe_situation(sim, estimated.gauge, rows[i])
        # The shared columns were written in the first row only.
        for choice in range(CHOICES):
            for column in range(_FIRST_SHARED, _FIRST_TASK):
                numbers[i, choice, column] = numbers[i, 0, column]
        values = flat(numbers[i])
        for index in range(len(values)):
            value = min(values[index], _MOST)
            values[index] = simd_log(1 + SQUASH_GAIN * value) * (1 / math.log(10))


@kernel
def _describe_costs(priced: Array, rows: Array) -> None:
    least = math.inf
    for choice, row in enumerate(rows):
        if priced[choice].cost < math.inf:
            row.cost = max(priced[choice].cost, 0.0)
            row.failures = priced[choice].fails
            least = min(least, row.cost if choice == WAIT_CHOICE else priced[choice].cost)
    for row in rows:
        row.gap = max(row.cost - least, 0.0) / max(least, _LEAST_COST)
    rows[0].least = least
    rows[0].local_cost = priced[0].cost
    rows[0].local = 1.0
    rows[WAIT_CHOICE].wait = 1.0


@kernel
def _describe_route(sim: Simulation, estimated: Estimates, option: Record, row: Record) -> None:
    user = sim.clock.user
    servers = len(sim.network.servers)
    estimate = estimate_of(sim, estimated, option.link, option.host)
    server, subchannel = ends_of(sim.plan, option.link)
    row.forwarded = server != option.host
    row.cloud = is_cloud(sim.hosts[option.host])
    row.drain = drain(estimate.energy_j, sim.devices[user])
    row.share = option.share
    row.upload_s = estimate.upload_s
    row.upload_harm = estimate.upload_harm
    row.execution_s = estimate.execution_s
    row.execution_harm = estimate.execution_harm
    row.remaining_s = estimate.remaining_s
    row.held = sim.hosts[option.host].held / _HELD_UNIT
    row.noise = estimate.noise
    row.demand = estimated.demand[option.host]
    mean_gain = max(mean_gains(sim, user)[server], TINY)
    row.fading = gain_on(sim, user, option.link) / mean_gain / _FADING_UNIT
    for holder in sim.plan.holder[subchannel]:
        row.senders += (holder != NOBODY) / servers


@kernel
def _describe_rivals(sim: Simulation, estimated: Estimates, menu: Array, rows: Array) -> None:
    """Weigh up the other users who are asked in this slot, before this one or after it."""
    user = sim.clock.user
    servers = len(sim.network.servers)
    for other, device in enumerate(sim.devices):
        if other == user or not is_asked(device):
            continue
        gains = mean_gains(sim, other)
        home = strongest_server(gains)
        rows[0].later += (other > user) / servers
        for choice in range(1, WAIT_CHOICE):
            option = menu[choice]
            row = rows[choice]
            if option.link == LOCAL or option.host >= servers:
                continue
            reach = math.sqrt(gains[option.host] / max(gains[home], TINY))
            if other < user:
                row.earlier_rivals += reach
            else:
                row.later_rivals += reach
                _, subchannel = ends_of(sim.plan, option.link)
                at_home = link_of(sim.plan, home, subchannel)
                row.noise_for_later += row.upload_s * estimated.uploads[at_home].quiet_nats


@kernel
def _describe_situation(sim: Simulation, gauge: Record, rows: Array) -> None:
    """Fill in the first row: what is left of local work's columns, and of the shared ones."""
    user = sim.clock.user
    row = rows[0]
    device = sim.devices[user]
    task = first_task(sim, user)
    local = local_estimate(sim, user, sim.network.users[user].local_hz)
    row.remaining_s = local.work_s
    row.drain = drain(local.energy_j, device)
    servers = len(sim.network.servers)
    for host in sim.hosts[:servers]:
        row.seated += host.held / servers
        row.idle += (host.held == 0) / servers
    row.waiting = gauge.waiting
    row.sending = gauge.sending
    row.best_upload_s = rows[1].upload_s
    row.best_remaining_s = rows[1].remaining_s
    row.offered_load = gauge.offered_load
    row.age_s = age_s(sim.clock, task)
    row.left_s = max(seconds_left(sim.clock, task), 0.0)
    row.cycles = task.cycles / _CYCLES_UNIT
    row.bits = task.input_bits / _BITS_UNIT
    row.queue = device.waiting - 1
    row.time_weight = sim.network.users[user].time_weight
    row.battery = battery_level(device)
