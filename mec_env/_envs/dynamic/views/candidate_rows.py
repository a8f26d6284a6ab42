"""The row of the observation that shows each candidate."""

import math

from mec_env._compiling import Array, features, kernel
from mec_env._cost_model.network import NOBODY, Network, Plan, Record, ends_of
from mec_env._dynamic.simulation import World
from mec_env._envs.shared.bounds import LIMIT

COLUMNS = (
    *("link", "wait", "cost", "upload", "quiet_upload", "upload_harm", "execution"),
    *("execution_harm", "failures", "drain", "work", "load", "demand", "busy", "noise"),
    *("age", "queue", "battery", "time_weight", "congestion", "sending", "waiting", "offered_load"),
)
ROW = features(*COLUMNS)


@kernel
def _squashed(value: float) -> float:
    """Nearly linear below 0.1, where good links differ, and logarithmic above."""
    return min(math.log(1 + 10 * value) * (1 / math.log(10)), LIMIT) if value > 0 else 0.0


@kernel
def describe_estimate(it: Record, device: Record, row: Record) -> None:
    row.cost = _squashed(it.cost)
    row.upload = _squashed(it.upload)
    row.quiet_upload = _squashed(it.quiet_upload)
    row.upload_harm = _squashed(it.upload_harm)
    row.execution = _squashed(it.execution)
    row.execution_harm = _squashed(it.execution_harm)
    row.failures = min(it.failures, LIMIT)
    row.drain = _squashed(drain(it, device))
    row.work = _squashed(it.work_s)
    row.noise = _squashed(it.noise)


@kernel
def drain(it: Record, device: Record) -> float:
    """The share of the battery's present charge that an answer would use."""
    return it.energy_j / max(device.charge_j, it.energy_j, 1e-99)


@kernel
def describe_route(
    network: Network, plan: Plan, world: World, route: Record, demand: Array, row: Record
) -> None:
    host, subchannel = world.hosts[route.host], ends_of(plan, route.link)[1]
    senders = 0
    for other in range(len(network.servers)):
        senders += plan.holder[subchannel, other] != NOBODY
    row.link = 1.0
    row.load = host.held / host.quota
    row.demand = min(demand[route.host] / 2, LIMIT)
    row.busy = senders / len(network.servers)


@kernel
def describe_user(network: Network, world: World, user: int, row: Record) -> None:
    clock, device = world.clock[0], world.devices[user]
    task = world.tasks[device.oldest]
    row.age = max(clock.now_s - task.arrival_s, 0.0) / task.deadline_s
    row.time_weight = network.users[user].time_weight
    row.queue = math.log10(device.waiting)
    row.battery = (
        1.0 if device.battery_j == math.inf else device.charge_j / max(device.battery_j, 1e-99)
    )


@kernel
def describe_network(network: Network, world: World, sees_all: bool, row: Record) -> None:
    servers, held, sending, waiting = len(network.servers), 0, 0, 0
    for server in range(servers):
        held += world.hosts[server].held
    for user in range(len(world.devices)):
        sending += world.devices[user].sending != NOBODY
        waiting += world.devices[user].waiting
    row.congestion = min(held / servers / 2, LIMIT)
    row.sending = min(sending / servers, LIMIT)
    row.waiting = _squashed(waiting / servers) if sees_all else 0.0
