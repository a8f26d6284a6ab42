"""From an action to the decision that it stands for."""

import math

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import LOCAL, NOBODY, Record
from mec_env._cost_model.power import CAP_RANGE_DB
from mec_env._dynamic.answers import local_budget
from mec_env._dynamic.simulation import (
    Simulation,
    cycles_at,
    decide,
    first_task,
    local_wait_s,
    one_of,
    seconds_left,
)
from mec_env._dynamic.slots import decider
from mec_env._settings.dynamics import CONTROLS

_LEAST = 0.1
POWER_RANGE_DB = 10.0
_MOST_PRIORITY = 4.0
_SAFE = 1 - 1e-6
_COLUMNS = record(*((name, "i8") for name in ("cap_w", *CONTROLS)))


@entry
def pick(menu: Array, actions: Array, decisions: Array) -> None:
    for i in range(len(actions)):
        for index in range(actions.shape[1]):
            route = menu[i, index, actions[i, index]]
            decide(decisions[i, index], route.link, route.host)


def columns_of(names: tuple[str, ...]) -> Array:
    """For `set_levels`: where each of these is among the levels, and -1 for the others."""
    found = tuple(names.index(name) if name in names else -1 for name in _COLUMNS.names or ())
    return np.array([found], _COLUMNS)


@entry
def set_levels(
    first: int,
    stop: int,
    sims: Simulation,
    columns: Array,
    range_db: float,
    levels: Array,
    decisions: Array,
) -> None:
    """`levels`, from -1 to 1, are the elements of a continuous action that follow its scores."""
    for i in range(first, stop):
        sim = one_of(sims, i)
        for index in range(levels.shape[1]):
            user = decider(sim, index)
            if user != NOBODY:
                _set_controls(
                    sim, user, columns[0], range_db, levels[i, index], decisions[i, index]
                )


@kernel
def _power_w(sim: Simulation, user: int, level: float, range_db: float) -> float:
    share = 10 ** ((level - 1) * (range_db / 20))
    return max(share * sim.devices[user].max_power_w, sim.network.min_power_w)


@kernel
def _set_controls(
    sim: Simulation, user: int, at: Record, range_db: float, levels: Array, decision: Record
) -> None:
    """Levels span only those shares and speeds at which the local work can succeed, if any."""
    device, task = sim.devices[user], first_task(sim, user)
    own_hz, kappa = sim.network.users[user].local_hz, sim.network.kappa
    seconds = seconds_left(sim.clock, task) - local_wait_s(sim.clock, device)
    joules = device.charge_j / 2  # The other half is to send.
    if decision.link == LOCAL:
        seconds, joules = local_budget(sim, task)
    seconds = max(seconds, 1e-99)
    if at.share >= 0:
        paid_for = joules / (kappa * own_hz**2)
        if at.local_hz >= 0:
            paid_for = (joules * seconds**2 / kappa) ** (1 / 3)
        most_kept = min(min(own_hz * seconds, paid_for) * _SAFE / task.cycles, 1 - _LEAST)
        decision.share = 1 - most_kept * (1 - levels[at.share]) / 2
    if at.local_hz >= 0:
        rest = (1 - decision.share) * task.cycles
        cycles = max(cycles_at(sim, task, NOBODY) if decision.link == LOCAL else rest, 1e-99)
        most_hz = min(own_hz, math.sqrt(joules / (kappa * cycles)))
        least_hz = min(max(cycles / seconds, _LEAST * own_hz), most_hz)
        decision.local_hz = least_hz + (most_hz - least_hz) * (1 + levels[at.local_hz]) / 2
    if at.cap_w >= 0:
        decision.cap_w = _power_w(sim, user, levels[at.cap_w], CAP_RANGE_DB)
    if at.power_w >= 0:
        decision.power_w = _power_w(sim, user, levels[at.power_w], range_db)
    if at.priority >= 0:
        decision.priority = _MOST_PRIORITY ** levels[at.priority]
