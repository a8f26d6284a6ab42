"""The shaped reward: the change in what the episode is worth so far.

Costs count as soon as they can be foreseen, which brings them near the choice that caused them. The
forecast is 0 at the start and at the end, so it drops out of an episode's sum.
"""

from typing import TYPE_CHECKING

import numpy as np

from mec_env._compiling import Array, entry, kernel, record, seldom
from mec_env._cost_model.communication import overhead_per_s
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.forecasts import likely_run_s, queued_cycles
from mec_env._dynamic.hosts import is_there
from mec_env._dynamic.records import BLOCKED, SETTLED, WAITING
from mec_env._dynamic.routes import travel_left_s, upload_left_s
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._envs.dynamic.views.load import GAUGE, count_task, restart

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

ACCOUNT = record(
    "credit",  # The credits of the tasks that have arrived.
    "worth",  # All that is earned, less all that is paid or foreseen.
    "reward",  # The last change in the worth.
)
_ESTIMATED = -1.0
"""In place of a fixed credit: each task gets an estimate of its cost."""
_CROWDING = 6.0
"""Our choice: with it, a credit is about what a task costs under fair play."""
_RISK_POWER = 4
"""Our choice: a task in parts feels its failure's cost only as its deadline comes near."""


class Shaping:
    """Keeps an account for each user of each simulation, and a last one for everyone.

    A `credit` of 0 or more is every task's. Otherwise a task's credit is its weighted time alone on
    an average server, times 1 + `crowding` * load**2.
    """

    def __init__(
        self, count: int, users: int, credit: float = _ESTIMATED, crowding: float = _CROWDING
    ) -> None:
        self.credit = (float(credit), crowding)
        self.gauges = np.zeros(count, GAUGE)
        self.earlier = np.zeros((count, 0))
        """For each task, the credits of its user's earlier tasks."""
        self.accounts = np.zeros((count, users + 1), ACCOUNT)

    def read(self, batch: "Episodes", steps: Array) -> None:
        """Set each account's `reward`, in the simulations where `steps` is set."""
        more = batch.sims.tasks.shape[1] - self.earlier.shape[1]
        if more > 0:  # The simulations have made room for more tasks.
            self.earlier = np.pad(self.earlier, [(0, 0), (0, more)])
        batch.run(_reward, steps, self.credit, self.gauges, self.earlier, self.accounts)

    def begin(self, i: int) -> None:
        """Open simulation i's accounts for a new episode."""
        self.accounts[i] = 0


@entry
def _reward(
    first: int,
    stop: int,
    sims: Simulation,
    steps: Array,
    credit: tuple[float, float],
    gauges: Array,
    earlier: Array,
    accounts: Array,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        _grant_credits(sim, credit, gauges[i], earlier[i], accounts[i])
        if steps[i]:
            _value(sim, credit, gauges[i], earlier[i], accounts[i])


@kernel
def _grant_credits(
    sim: Simulation, rule: tuple[float, float], gauge: Record, earlier: Array, accounts: Array
) -> None:
    """Credit the tasks that have arrived, and note for each the credit of its user's earlier ones.

    The credit is roughly what such a task costs under fair play. Without it a step's mean reward
    would be negative, and under discounting a wait would pay merely by putting off all later steps.
    """
    everyone = accounts[len(accounts) - 1]
    restart(sim, gauge)
    while gauge.counted < sim.clock.arrived:
        task = sim.tasks[gauge.counted]
        earlier[gauge.counted] = accounts[task.user].credit
        count_task(sim, gauge)
        credit = _credit(sim, rule, gauge, task) if task.part_of == NOBODY else 0.0
        accounts[task.user].credit += credit
        everyone.credit += credit


@kernel
def _credit(sim: Simulation, rule: tuple[float, float], gauge: Record, task: Record) -> float:
    """The fixed credit if there is one, and else what the task is likely to cost at this load."""
    fixed, crowding = rule
    weighted = sim.network.users[task.user].time_weight * task.cycles
    alone = weighted * len(sim.network.servers) / total_server_hz(sim.network)
    load = gauge.offered_load
    likely = min(alone * (1 + crowding * load * load), sim.rules.failure_cost)
    return fixed if fixed >= 0 else likely


@kernel
def _value(
    sim: Simulation, rule: tuple[float, float], gauge: Record, earlier: Array, accounts: Array
) -> None:
    """Work out each account's worth anew, and make its reward the change."""
    clock = sim.clock
    users = len(sim.devices)
    charged = clock.charged / users

    # Each user has earned the credits of the tasks that wait no more, and owes for those that do.
    for user in range(users):
        device = sim.devices[user]
        account = accounts[user]
        account.reward = account.worth  # The old worth is kept here until the end.
        row = device.oldest
        waiting = device.waiting
        # Parts have no credit, and are foreseen with their whole below.
        while clock.parts and waiting and sim.tasks[row].part_of != NOBODY:
            row = sim.tasks[row].next_of_user
            waiting -= 1
        earned = earlier[row] if waiting else account.credit
        account.worth = earned - device.paid - charged
        if waiting:
            # Rising to the failure's cost by the deadline, or a learner would never see it coming.
            task = sim.tasks[row]
            weight = sim.network.users[user].time_weight
            per_s = max(weight, sim.rules.failure_cost / task.deadline_s)
            account.worth -= per_s * (clock.now_s - task.arrival_s) * (waiting + 1) / 2

    # Foresee the tasks that run in parts.
    row = clock.first_whole
    while row != NOBODY:
        whole = sim.tasks[row]
        credit = _credit(sim, rule, gauge, whole)
        accounts[whole.user].worth -= _forecast_whole(sim, whole, credit)
        row = whole.next_on_host

    # Foresee the tasks that are at a host, or on their way to one.
    for host in sim.hosts:
        all_cycles = queued_cycles(sim, host)
        cycles_ahead = 0.0
        row = host.first
        while row != NOBODY:
            task = sim.tasks[row]
            if is_there(task):
                other_cycles = cycles_ahead
                cycles_ahead += task.cycles_left
            else:
                other_cycles = all_cycles - task.cycles_left
            run_s = likely_run_s(task, host, other_cycles)
            accounts[task.user].worth -= _forecast(sim, task, run_s)
            row = task.next_on_host

    everyone = accounts[users]
    everyone.reward = everyone.worth
    everyone.worth = 0.0
    for user in range(users):
        everyone.worth += accounts[user].worth
    for user in range(users + 1):
        old_worth = accounts[user].reward
        accounts[user].reward = accounts[user].worth - old_worth


@kernel
def _forecast(sim: Simulation, task: Record, run_s: float) -> float:
    """The overhead with which a task under way will end, if it runs so long at its host."""
    clock = sim.clock
    user = sim.network.users[task.user]
    device = sim.devices[task.user]
    age_s = clock.now_s - task.arrival_s
    execution_s = run_s + travel_left_s(sim, task)
    spent = (1 - user.time_weight) * task.energy_j
    past_s = age_s
    if sim.rules.has_extensions:
        execution_s += task.after_s
        if task.part_of == NOBODY:
            spent += task.cost
        else:  # A part's past is counted with its whole.
            spent = 0.0
            past_s = 0.0
    upload_s = upload_left_s(sim, task)
    execution_s = max(execution_s, task.local_end_s - clock.now_s - upload_s)
    if age_s + upload_s + execution_s > task.deadline_s:
        return spent + sim.rules.failure_cost
    upload = overhead_per_s(sim.network, user, device.power_w) * upload_s
    return spent + upload + user.time_weight * (past_s + execution_s)


@seldom
def _forecast_whole(sim: Simulation, whole: Record, credit: float) -> float:
    """The overhead foreseen for a task in parts: its past, and its local work.

    Parts that are not yet decided count as a waiting task does.
    """
    cycles = 0.0
    undecided_cycles = 0.0
    end_s = sim.clock.now_s
    row = whole.next_part
    while row != NOBODY:
        part = sim.tasks[row]
        cycles += part.cycles
        if part.stage in (WAITING, BLOCKED):
            undecided_cycles += part.cycles
        if part.stage == SETTLED:
            end_s = max(end_s, part.arrival_s + part.latency_s)
        row = part.next_part
    weight = sim.network.users[whole.user].time_weight
    seconds = end_s - whole.arrival_s
    risk = sim.rules.failure_cost * min(seconds / whole.deadline_s, 1.0) ** _RISK_POWER
    spent = (1 - weight) * whole.energy_j + whole.cost
    delay = sim.rules.failure_cost * (sim.clock.now_s - whole.arrival_s) / whole.deadline_s
    return spent + max(weight * seconds, risk) + (credit + delay) * undecided_cycles / cycles
