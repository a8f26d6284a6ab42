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
    "waiting",  # Tasks that wait at any user, over the number of servers.
    "sending",  # The same for uploads under way.
    "seated",  # The same for tasks that have a seat at a server.
    "last_s",  # The arrival of the last task that it has counted.
    ("episode", "i8"),  # The episode that it follows.
    ("counted", "i8"),  # How many of that episode's tasks it has counted.
    ("slot", "i8"),  # The slot for which the demand was last worked out.
)
_NO_SLOT = -1


@kernel
def restart(sim: Simulation, gauge: Record) -> None:
    """If the episode is new to the gauge, set it to the load that is expected."""
    if gauge.episode == sim.clock.episode:
        return
    gauge.episode = sim.clock.episode
    gauge.slot = _NO_SLOT
    gauge.counted = 0
    gauge.offered_load = 0.0
    gauge.last_s = 0.0
    if sim.clock.replayed:  # The arrival rates say nothing about a trace.
        return
    total_hz = total_server_hz(sim.network)
    for user in range(len(sim.devices)):
        rate_hz = sim.devices[user].arrival_rate_hz
        gauge.offered_load += rate_hz * sim.network.users[user].cycles / total_hz


@kernel
def count_task(sim: Simulation, gauge: Record) -> None:
    """Add the next task to the offered load, in which older tasks fade exponentially."""
    task = sim.tasks[gauge.counted]
    gauge.counted += 1
    if task.part_of != NOBODY:  # Its whole is counted.
        return
    gauge.offered_load *= math.exp((gauge.last_s - task.arrival_s) / MEMORY_S)
    gauge.offered_load += task.cycles / total_server_hz(sim.network) / MEMORY_S
    gauge.last_s = task.arrival_s


@inlined
def mean_gains(sim: Simulation, user: int) -> Array:
    """The user's gain at each server, without fading."""
    servers = len(sim.network.servers)
    return sim.means[1, user * servers : (user + 1) * servers]


@kernel
def strongest_server(gains: Array) -> int:
    """The server of highest gain. Ties go to the first."""
    best = 0
    for server in range(1, len(gains)):
        if gains[server] > gains[best]:
            best = server
    return best


@kernel
def follow(sim: Simulation, gauge: Record, demand: Array) -> None:
    """Bring the gauge and the demand up to the simulation's present.

    A server's demand is the number of users whose mean gain is highest there, over the mean of that
    number. It is worked out once a slot.
    """
    users = len(sim.devices)
    servers = len(sim.network.servers)
    restart(sim, gauge)
    while gauge.counted < sim.clock.arrived:
        count_task(sim, gauge)
    waiting = 0
    sending = 0
    seated = 0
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
