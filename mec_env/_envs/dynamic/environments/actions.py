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
from mec_env._envs.shared.continuous import power_share_of
from mec_env._settings.dynamics import CONTROLS

POWER_RANGE_DB = 10.0
"""Our choice: the lowest level of the control `power_w` is a tenth of full power."""
_LEAST_SHARE = 0.1
"""Our choice: a smaller part would take a link and a seat for next to nothing."""
_LEAST_SPEED = 0.1
"""The lowest local speed, as a share of the user's own. Our choice: it saves 99% of the energy."""
_MOST_PRIORITY = 4.0
"""Our choice: levels span priorities from 1/4 to 4, with the default of 1 in the middle."""
_MARGIN = 1 - 1e-6
"""Local work stays this far within its limits, so that rounding cannot make it fail."""
_TINY = 1e-99
"""It stands in for 0 where we divide."""
_LEVELS = ("cap_w", *CONTROLS)
_COLUMNS = record(*((name, "i8") for name in _LEVELS))


@entry
def pick(menu: Array, actions: Array, decisions: Array) -> None:
    """Write the route that each (envs, deciders) action chooses from the menu into `decisions`."""
    for i in range(len(actions)):
        for index in range(actions.shape[1]):
            route = menu[i, index, actions[i, index]]
            decide(decisions[i, index], route.link, route.host)


def columns_of(names: tuple[str, ...]) -> Array:
    """For `set_levels`: where each of these is among the levels, and -1 for the others."""
    found = tuple(names.index(name) if name in names else -1 for name in _LEVELS)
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
    """Set the controls of each decision by its `levels`, which run from -1 to 1."""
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
    share = power_share_of(level, range_db)
    return max(share * sim.devices[user].max_power_w, sim.network.min_power_w)


@kernel
def _set_controls(
    sim: Simulation, user: int, column: Record, range_db: float, levels: Array, decision: Record
) -> None:
    """Levels span only those shares and speeds at which the local work can succeed, if any.

    `column` says where each control is among the levels, and is -1 for one that is off.
    """
    device = sim.devices[user]
    task = first_task(sim, user)
    own_hz = sim.network.users[user].local_hz
    kappa = sim.network.kappa

    # What the local work may take. At a speed of f, c cycles take c / f s and kappa * c * f**2 J.
    if decision.link == LOCAL:
        seconds, joules = local_budget(sim, task)
    else:
        seconds = seconds_left(sim.clock, task) - local_wait_s(sim.clock, device)
        joules = device.charge_j / 2  # The other half is to send.
    seconds = max(seconds, _TINY)

    if column.share >= 0:
        if column.local_hz >= 0:  # It may run just fast enough to be in time.
            affordable_cycles = (joules * seconds**2 / kappa) ** (1 / 3)
        else:
            affordable_cycles = joules / (kappa * own_hz**2)
        possible_cycles = min(own_hz * seconds, affordable_cycles)
        most_kept = min(possible_cycles * _MARGIN / task.cycles, 1 - _LEAST_SHARE)
        decision.share = 1 - most_kept * (1 - levels[column.share]) / 2
    if column.local_hz >= 0:
        if decision.link == LOCAL:
            cycles = cycles_at(sim, task, NOBODY)
        else:
            cycles = (1 - decision.share) * task.cycles
        cycles = max(cycles, _TINY)
        most_hz = min(own_hz, math.sqrt(joules / (kappa * cycles)))
        least_hz = min(max(cycles / seconds, _LEAST_SPEED * own_hz), most_hz)
        decision.local_hz = least_hz + (most_hz - least_hz) * (1 + levels[column.local_hz]) / 2
    if column.cap_w >= 0:
        decision.cap_w = _power_w(sim, user, levels[column.cap_w], CAP_RANGE_DB)
    if column.power_w >= 0:
        decision.power_w = _power_w(sim, user, levels[column.power_w], range_db)
    if column.priority >= 0:
        decision.priority = _MOST_PRIORITY ** levels[column.priority]
