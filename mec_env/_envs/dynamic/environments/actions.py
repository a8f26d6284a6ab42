"""From an action to the decision that it stands for."""

import math

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import LOCAL, Network, Plan, Record
from mec_env._cost_model.power import CAP_RANGE_DB
from mec_env._dynamic.simulation import (
    LOCAL_HZ,
    POWER_W,
    PRIORITY,
    SHARE,
    World,
    decide,
    seconds_left,
    world_at,
)
from mec_env._dynamic.slots import asked_by
from mec_env._model.sampling import Periods, network_at

ROUTE = record(("link", "i8"), ("host", "i8"))
"""A link, LOCAL or WAIT; and the host, or NOBODY."""
_LEAST, _POWER_RANGE_DB, _MOST_PRIORITY = 0.1, 10.0, 4.0
_SAFE = 1 - 1e-6


@entry
def pick(menu: Array, actions: Array, decisions: Array) -> None:
    for i in range(len(actions)):
        for asker in range(actions.shape[1]):
            route = menu[i, asker, actions[i, asker]]
            decide(decisions[i, asker], route.link, route.host)


@entry
def set_levels(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
    caps: bool,
    levels: Array,
    decisions: Array,
) -> None:
    """`levels` are the elements of a continuous action that follow its scores."""
    for i in range(first, stop):
        network, world = network_at(periods, i), world_at(worlds, i)
        for asker in range(levels.shape[1]):
            user, decision = asked_by(world, manner, asker), decisions[i, asker]
            if user < 0:
                continue
            if caps:
                decision.cap_w = _power_w(network, user, levels[i, asker, 0], CAP_RANGE_DB)
            _set_controls(network, world, user, levels[i, asker, int(caps) :], decision)


@kernel
def _power_w(network: Network, user: int, level: float, range_db: float) -> float:
    share = 10 ** ((level - 1) * (range_db / 20))
    return max(share * network.users[user].max_power_w, network.min_power_w)


@kernel
def _set_controls(network: Network, world: World, user: int, levels: Array, it: Record) -> None:
    """Levels span only those shares and speeds at which the local work can succeed, if any."""
    controls, device, own_hz = (
        world.clock[0].controls,
        world.devices[user],
        network.users[user].local_hz,
    )
    task, at = world.tasks[device.oldest], 0
    seconds = max(
        seconds_left(world, task) - max(device.free_at_s - world.clock[0].now_s, 0.0), 1e-99
    )
    joules = device.charge_j if it.link == LOCAL else device.charge_j / 2  # The rest is to send.
    if controls & SHARE:
        paid_for = joules / (network.kappa * own_hz**2)
        if controls & LOCAL_HZ:
            paid_for = (joules * seconds**2 / network.kappa) ** (1 / 3)
        most_kept = min(min(own_hz * seconds, paid_for) * _SAFE / task.cycles, 1 - _LEAST)
        it.share, at = 1 - most_kept * (1 - levels[at]) / 2, at + 1
    if controls & LOCAL_HZ:
        cycles = max(task.cycles if it.link == LOCAL else (1 - it.share) * task.cycles, 1e-99)
        most_hz = min(own_hz, math.sqrt(joules / (network.kappa * cycles)))
        least_hz = min(max(cycles / seconds, _LEAST * own_hz), most_hz)
        it.local_hz, at = least_hz + (most_hz - least_hz) * (1 + levels[at]) / 2, at + 1
    if controls & POWER_W:
        it.power_w, at = _power_w(network, user, levels[at], _POWER_RANGE_DB), at + 1
    if controls & PRIORITY:
        it.priority = _MOST_PRIORITY ** levels[at]
