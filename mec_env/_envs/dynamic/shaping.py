"""The dynamic environment's reward: the change in what the episode is worth so far.

Costs count as soon as they can be foreseen, which brings them near the choice that caused them. The
forecast is 0 at the start and at the end, so it drops out of an episode's sum.
"""

import math

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.communication import overhead_per_s
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import NOBODY, Network
from mec_env._dynamic.world import World, world_at
from mec_env._model.sampling import Periods, network_at

MEMORY_S = 5.0
"""The offered load is a running mean over about this long."""


@entry
def grant_credits(periods: Periods, worlds: World, i: int, rates_hz: Array) -> None:
    """Give each task the load that has been offered up to its arrival, and its credit.

    The credit is roughly what such a task costs under fair play. Without it a step's mean reward
    would be negative, and under discounting a wait would pay merely by putting off all later steps.
    """
    network, world = network_at(periods, i), world_at(worlds, i)
    clock, total_hz, load, before_s = world.clock[0], total_server_hz(network), 0.0, 0.0
    for user in range(len(network.users)):
        load += rates_hz[user] * network.users[user].cycles / total_hz
    for index in range(clock.tasks):
        task = world.tasks[index]
        load *= math.exp((before_s - task.arrival_s) / MEMORY_S)
        load += task.cycles / total_hz / MEMORY_S
        alone = network.users[task.user].time_weight * task.cycles * len(world.hosts) / total_hz
        task.offered_load, before_s = load, task.arrival_s
        task.credit = min(alone * (1 + 6 * load * load), clock.failure_cost)


@kernel
def worth(network: Network, world: World) -> float:
    """The credit of the tasks taken on, less all that is paid or foreseen; for each device too."""
    clock = world.clock[0]
    for user in range(len(world.devices)):
        device = world.devices[user]
        device.worth = device.credit - device.paid
        if device.waiting:
            # Rising to the failure's cost by the deadline, or a learner would never see it coming.
            per_s = max(network.users[user].time_weight, clock.failure_cost / clock.deadline_s)
            age_s = clock.now_s - world.tasks[device.oldest].arrival_s
            device.worth -= per_s * age_s * (device.waiting + 1) / 2
    for server in range(len(world.hosts)):
        index = world.hosts[server].first
        while index != NOBODY:
            task = world.tasks[index]
            world.devices[task.user].worth -= _forecast(network, world, server, index)
            index = task.next_on_server
    total = 0.0
    for user in range(len(world.devices)):
        total += world.devices[user].worth
    return total


@kernel
def _forecast(network: Network, world: World, server: int, index: int) -> float:
    """The overhead with which a task under way will end, roughly."""
    clock, task = world.clock[0], world.tasks[index]
    user, device = network.users[task.user], world.devices[task.user]
    age_s = clock.now_s - task.arrival_s
    sharers = (2 * world.hosts[server].held + 1) / 3  # The mean, as the others end one by one.
    execution_s = task.cycles_left * sharers / network.servers[server].server_hz
    spent = (1 - user.time_weight) * task.energy_j
    upload_s = task.bits_left / max(device.rate_bps, 1e-99) if device.sending == index else 0.0
    if age_s + upload_s + execution_s > clock.deadline_s:
        return spent + clock.failure_cost
    upload = overhead_per_s(network, user, device.power_w) * upload_s
    return spent + upload + user.time_weight * (age_s + execution_s)
