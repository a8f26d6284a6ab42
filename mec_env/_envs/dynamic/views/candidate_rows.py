"""The row of the observation that shows each candidate."""

import math

from mec_env._compiling import Array, features, kernel
from mec_env._cost_model.network import LOCAL, Record, ends_of
from mec_env._dynamic.records import ONE_USER, WAIT
from mec_env._dynamic.routes import senders_on
from mec_env._dynamic.simulation import Simulation, age_s, battery_level, first_task
from mec_env._envs.dynamic.views.estimates import (
    Estimate,
    Estimates,
    drain,
    estimate_of,
    local_estimate,
    waiting_estimate,
)
from mec_env._envs.shared.bounds import LIMIT

COLUMNS = (
    # What kind of action it is.
    "link",
    "wait",
    # Its `Estimate`.
    "cost",
    "upload",
    "quiet_upload",
    "upload_harm",
    "execution",
    "execution_harm",
    "failures",
    "drain",
    "work",
    # Its host and its subchannel.
    "load",
    "demand",
    "busy",
    "noise",
    # The asked user, the same in every row.
    "age",
    "queue",
    "battery",
    "time_weight",
    # The whole network, the same in every row.
    "congestion",
    "sending",
    "waiting",
    "offered_load",
)
"""docs/observations.md says what each holds."""
ROW = features(*COLUMNS)

# These are our choices, and part of the observation's definition.
_SQUASH_GAIN = 10
"""A cost x reads as log10(1 + _SQUASH_GAIN * x)."""
_DEMAND_UNIT = 2
"""A server of average demand reads as 0.5."""
_CONGESTION_UNIT = 2
"""So does one task at each server."""


@kernel
def describe(sim: Simulation, estimated: Estimates, menu: Array, rows: Array) -> None:
    """Fill in a zeroed ROW for each action that exists."""
    user = estimated.question.user
    _describe_situation(sim, estimated.gauge, user, rows[0])
    for action in range(len(menu) - 1, -1, -1):  # The first row last: the others copy it.
        route = menu[action]
        row = rows[action]
        if action > 0 and route.link == LOCAL:  # This rank has no route.
            continue
        rows[action] = rows[0]
        if route.link == LOCAL:
            estimate = local_estimate(sim, user, sim.network.users[user].local_hz)
        elif route.link == WAIT:
            estimate = waiting_estimate(sim, estimated.question)
            row.wait = 1.0
        else:
            estimate = estimate_of(sim, estimated, route.link, route.host)
            row.link = 1.0
            row.load = sim.hosts[route.host].held / sim.hosts[route.host].quota
            row.demand = min(estimated.demand[route.host] / _DEMAND_UNIT, LIMIT)
            _, subchannel = ends_of(sim.plan, route.link)
            row.busy = senders_on(sim, subchannel) / len(sim.network.servers)
        _describe_estimate(estimate, sim.devices[user], row)


@kernel
def _squashed(value: float) -> float:
    """Nearly linear below 0.1, where good links differ, and logarithmic above."""
    if value > 0:
        return min(math.log(1 + _SQUASH_GAIN * value) * (1 / math.log(10)), LIMIT)
    return 0.0


@kernel
def _describe_estimate(estimate: Estimate, device: Record, row: Record) -> None:
    row.cost = _squashed(estimate.cost)
    row.upload = _squashed(estimate.upload)
    row.quiet_upload = _squashed(estimate.quiet_upload)
    row.upload_harm = _squashed(estimate.upload_harm)
    row.execution = _squashed(estimate.execution)
    row.execution_harm = _squashed(estimate.execution_harm)
    row.failures = min(estimate.failures, LIMIT)
    row.drain = _squashed(drain(estimate.energy_j, device))
    row.work = _squashed(estimate.work_s)
    row.noise = _squashed(estimate.noise)


@kernel
def _describe_situation(sim: Simulation, gauge: Record, user: int, row: Record) -> None:
    """Fill in the columns that are the same in every row."""
    task = first_task(sim, user)
    row.age = age_s(sim.clock, task) / task.deadline_s
    row.time_weight = sim.network.users[user].time_weight
    row.queue = math.log10(sim.devices[user].waiting)
    row.battery = battery_level(sim.devices[user])
    row.congestion = min(gauge.seated / _CONGESTION_UNIT, LIMIT)
    row.sending = min(gauge.sending, LIMIT)
    row.waiting = _squashed(gauge.waiting) if sim.rules.who_decides == ONE_USER else 0.0
    row.offered_load = min(gauge.offered_load, LIMIT)
