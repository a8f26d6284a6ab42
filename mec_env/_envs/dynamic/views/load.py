"""How loaded the network is, for observations and rewards. No rule of the world depends on it."""

import math

from mec_env._compiling import Array, inlined, kernel, record
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.simulation import Simulation

MEMORY_S = 5.0
"""The offered load is a running mean over about this long."""
GAUGE = record(
    "offered_load",  # Cycles that arrived lately, over what all servers can do in that time.
    *("waiting", "sending", "seated"),  # Tasks that do so now, over the number of servers.
    "last_s",  # The arrival of the last task that it has counted.
    *((name, "i8") for name in ("episode", "counted", "slot")),
)


@kernel
def restart(sim: Simulation, gauge: Record) -> None:
    """If the episode is new to the gauge, set it to the load that is expected."""
    if gauge.episode == sim.clock.episode:
        return
    gauge.episode = sim.clock.episode
    gauge.slot = -1
    gauge.counted = 0
    gauge.offered_load = gauge.last_s = 0.0
    total_hz = total_server_hz(sim.network)
    for user in range(0 if sim.clock.replayed else len(sim.devices)):
        rate_hz = sim.devices[user].arrival_rate_hz
        gauge.offered_load += rate_hz * sim.network.users[user].cycles / total_hz


@kernel
def count_task(sim: Simulation, gauge: Record) -> None:
    task = sim.tasks[gauge.counted]
    gauge.counted += 1
    if task.part_of != NOBODY:  # Its whole is counted.
        return
    gauge.offered_load *= math.exp((gauge.last_s - task.arrival_s) / MEMORY_S)
    gauge.offered_load += task.cycles / total_server_hz(sim.network) / MEMORY_S
    gauge.last_s = task.arrival_s


@inlined
def mean_gains(sim: Simulation, user: int) -> Array:
    """At each server, without fading."""
    servers = len(sim.network.servers)
    return sim.means[1, user * servers : (user + 1) * servers]


@kernel
def strongest_server(gains: Array) -> int:
    """Ties go to the first."""
    best = 0
    for server in range(1, len(gains)):
        best = server if gains[server] > gains[best] else best
    return best


@kernel
def follow(sim: Simulation, gauge: Record, demand: Array) -> None:
    """Catch up. A server's demand is the users whose mean gain is highest there, over the mean."""
    users = len(sim.devices)
    servers = len(sim.network.servers)
    restart(sim, gauge)
    while gauge.counted < sim.clock.arrived:
        count_task(sim, gauge)
    waiting = sending = seated = 0
    for device in sim.devices:
        waiting += device.waiting
        sending += device.sending != NOBODY
    for server in range(servers):
        seated += sim.hosts[server].held
    gauge.waiting = waiting / servers
    gauge.sending = sending / servers
    gauge.seated = seated / servers
    if gauge.slot == sim.clock.slot:
        return
    gauge.slot = sim.clock.slot
    for host in range(len(demand)):
        demand[host] = 0.0
    for user in range(users):
        best = strongest_server(mean_gains(sim, user))
        demand[best] += 0.0 if sim.devices[user].away else servers / users
