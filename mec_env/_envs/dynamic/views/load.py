"""How loaded the network is, for observations and rewards. No rule of the world depends on it."""

import math

from mec_env._compiling import Array, kernel, record
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import Network, Record
from mec_env._dynamic.simulation import World

MEMORY_S = 5.0
"""The offered load is a running mean over about this long."""
GAUGE = record(
    "offered_load",  # Cycles that arrived lately, over what all servers can do in that time.
    "last_s",  # The arrival of the last task that it has counted.
    *((name, "i8") for name in ("episode", "counted", "slot")),
)


@kernel
def restart(network: Network, world: World, gauge: Record) -> None:
    """If the episode is new to the gauge, set it to the load that is expected."""
    clock = world.clock[0]
    if gauge.episode == clock.episode:
        return
    gauge.episode, gauge.counted, gauge.slot = clock.episode, 0, -1
    gauge.offered_load, gauge.last_s, total_hz = 0.0, 0.0, total_server_hz(network)
    for user in range(0 if clock.replayed else len(network.users)):
        rate_hz = world.devices[user].arrival_rate_hz
        gauge.offered_load += rate_hz * network.users[user].cycles / total_hz


@kernel
def count_task(network: Network, world: World, gauge: Record) -> None:
    task = world.tasks[gauge.counted]
    gauge.offered_load *= math.exp((gauge.last_s - task.arrival_s) / MEMORY_S)
    gauge.offered_load += task.cycles / total_server_hz(network) / MEMORY_S
    gauge.last_s, gauge.counted = task.arrival_s, gauge.counted + 1


@kernel
def strongest_server(means: Array, servers: int) -> int:
    """`means` begins with a user's mean gain at each server. Ties go to the first."""
    best = 0
    for server in range(1, servers):
        best = server if means[server] > means[best] else best
    return best


@kernel
def follow(network: Network, world: World, gauge: Record, demand: Array) -> None:
    """Catch up. A server's demand is the users whose mean gain is highest there, over the mean."""
    clock, users, servers = world.clock[0], len(network.users), len(network.servers)
    restart(network, world, gauge)
    while gauge.counted < clock.arrived:
        count_task(network, world, gauge)
    if gauge.slot == clock.slot:
        return
    gauge.slot = clock.slot
    for host in range(len(demand)):
        demand[host] = 0.0
    for user in range(users):
        best = strongest_server(world.means[1, user * servers :], servers)
        demand[best] += 0.0 if world.devices[user].away else servers / users
