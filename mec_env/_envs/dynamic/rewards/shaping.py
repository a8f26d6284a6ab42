"""The shaped reward: the change in what the episode is worth so far.

Costs count as soon as they can be foreseen, which brings them near the choice that caused them. The
forecast is 0 at the start and at the end, so it drops out of an episode's sum.
"""

from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.communication import overhead_per_s
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import NOBODY, Network, Plan, Record, plan_at
from mec_env._dynamic.hosts import is_ordered, is_there, work_cycles
from mec_env._dynamic.routes import travel_s
from mec_env._dynamic.simulation import APART, RUNNING, TRAVELLING, UPLOADING, World, world_at
from mec_env._envs.dynamic.views.load import GAUGE, count_task, restart
from mec_env._model.sampling import Periods, network_at

ACCOUNT = record("credit", "worth", "reward")
"""Of the tasks that have arrived; all that is earned, less all that is paid or foreseen; and the
last change in that."""


class Shaping:
    def __init__(self, count: int, users: int, credit: float = -1.0) -> None:
        """A `credit` of 0 or more is every task's, in place of the estimate."""
        self.credit = float(credit)
        self.gauges, self.earlier = np.zeros(count, GAUGE), np.zeros((count, 0))
        self.accounts = np.zeros((count, users + 1), ACCOUNT)
        """Each user's, and then everyone's."""

    def read(self, batch: Any, steps: Array) -> None:
        if (more := batch.worlds.tasks.shape[1] - self.earlier.shape[1]) > 0:
            self.earlier = np.pad(self.earlier, [(0, 0), (0, more)])
        batch.run(_reward, steps, self.credit, self.gauges, self.earlier, self.accounts)

    def begin(self, i: int) -> None:
        self.accounts[i] = 0


@entry
def _reward(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    steps: Array,
    credit: float,
    gauges: Array,
    earlier: Array,
    accounts: Array,
) -> None:
    for i in range(first, stop):
        network, world = network_at(periods, i), world_at(worlds, i)
        _grant_credits(network, world, credit, gauges[i], earlier[i], accounts[i])
        if steps[i]:
            _value(network, plan_at(plans, i), world, earlier[i], accounts[i])


@kernel
def _grant_credits(
    network: Network, world: World, fixed: float, gauge: Record, earlier: Array, accounts: Array
) -> None:
    """Credit the tasks that have arrived, and note for each the credit of its user's earlier ones.

    The credit is roughly what such a task costs under fair play. Without it a step's mean reward
    would be negative, and under discounting a wait would pay merely by putting off all later steps.
    """
    clock = world.clock[0]
    restart(network, world, gauge)
    while gauge.counted < clock.arrived:
        task = world.tasks[gauge.counted]
        earlier[gauge.counted] = accounts[task.user].credit
        count_task(network, world, gauge)
        weighted = network.users[task.user].time_weight * task.cycles
        alone, load = weighted * len(network.servers) / total_server_hz(network), gauge.offered_load
        credit = fixed if fixed >= 0 else min(alone * (1 + 6 * load * load), clock.failure_cost)
        accounts[task.user].credit += credit
        accounts[len(accounts) - 1].credit += credit


@kernel
def _value(network: Network, plan: Plan, world: World, earlier: Array, accounts: Array) -> None:
    """A task's credit is earned when it waits no more."""
    clock, users = world.clock[0], len(world.devices)
    for user in range(users):
        device, account = world.devices[user], accounts[user]
        account.reward = account.worth
        account.worth = (earlier[device.oldest] if device.waiting else account.credit) - device.paid
        if device.waiting:
            # Rising to the failure's cost by the deadline, or a learner would never see it coming.
            task = world.tasks[device.oldest]
            per_s = max(network.users[user].time_weight, clock.failure_cost / task.deadline_s)
            account.worth -= per_s * (clock.now_s - task.arrival_s) * (device.waiting + 1) / 2
    for host in range(len(world.hosts)):
        index, ahead = world.hosts[host].first, 0.0
        work = work_cycles(world, world.hosts[host]) if is_ordered(world.hosts[host]) else 0.0
        while index != NOBODY:
            task = world.tasks[index]
            others = ahead if is_there(task) else work - task.cycles_left
            accounts[task.user].worth -= _forecast(network, plan, world, task, others)
            ahead += task.cycles_left if is_there(task) else 0.0
            index = task.next_on_host
    everyone = accounts[users]
    everyone.reward, everyone.worth = everyone.worth, 0.0
    for user in range(users):
        everyone.worth += accounts[user].worth
    for user in range(users + 1):
        accounts[user].reward = accounts[user].worth - accounts[user].reward


@kernel
def _forecast(network: Network, plan: Plan, world: World, task: Record, ahead: float) -> float:
    """The overhead with which a task under way will end, roughly, behind so many cycles."""
    clock, host = world.clock[0], world.hosts[task.host]
    user, device = network.users[task.user], world.devices[task.user]
    age_s = clock.now_s - task.arrival_s
    sharers = (2 * host.held + 1) / 3  # The mean, as the others end one by one.
    execution_s = task.cycles_left * sharers / host.hz
    if is_ordered(host):
        execution_s = (task.cycles_left * host.cores + ahead * (task.stage != RUNNING)) / host.hz
    elif host.scheduler == APART:
        execution_s = task.cycles_left / host.hz
    if task.stage == UPLOADING:
        execution_s += travel_s(plan, world, task.link, task.host, task.share * task.input_bits)
    elif task.stage == TRAVELLING:
        execution_s += task.reach_s - clock.now_s
    spent = (1 - user.time_weight) * task.energy_j
    upload_s = task.bits_left / max(device.rate_bps, 1e-99) if task.stage == UPLOADING else 0.0
    execution_s = max(execution_s, task.local_end_s - clock.now_s - upload_s)
    if age_s + upload_s + execution_s > task.deadline_s:
        return spent + clock.failure_cost
    upload = overhead_per_s(network, user, device.power_w) * upload_s
    return spent + upload + user.time_weight * (age_s + execution_s)
