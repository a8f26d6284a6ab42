"""A simulation: all that changes in a dynamic episode. Every kernel of this folder takes one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array, inlined, kernel
from mec_env._cost_model.network import NOBODY, Plan, Record, new_plan, plan_at
from mec_env._dynamic.records import (
    CLOCK,
    DEVICE,
    HOST,
    INSTANT_S,
    RULES,
    SETTLED,
    SWITCHES,
    TASK,
    TERMS,
    UNSET,
    blank,
)
from mec_env._model.dynamics import count_hosts
from mec_env._model.extension import defines
from mec_env._model.sampling import network_at, new_periods
from mec_env._model.scenario import Scenario

TASK_COLUMNS = (
    "arrival_s",
    "user",
    "input_bits",
    "cycles",
    "link",
    "latency_s",
    "energy_j",
    "failed",
    "overhead",
    "host",
    "share",
    "deadline_s",
    "part_of",
)


class Simulation(NamedTuple):
    """One episode, called `sim`; or a batch of them, `sims`, with one more axis in front."""

    network: Any
    """The static model's `Network`, with the present gains; in a batch, `Periods`."""
    plan: Plan
    """Who uploads on each link."""
    rules: Record
    controls: Record
    """SWITCHES."""
    clock: Record
    tasks: Array
    """(at least clock.tasks,) TASK, in order of arrival. It holds those still to come, too."""
    devices: Array
    """(users,) DEVICE."""
    hosts: Array
    """(hosts,) HOST: the servers, and then any cloud."""
    heard_w: Array
    """By link, with an unused element 0: noise plus interference."""
    means: Array
    """(2, users * servers): each pair's shadowing, as a factor; and its present mean gain."""
    fading: Array
    """(4, gains): the real and the imaginary part of each gain's fading; then scratch."""
    stream: Array
    """The random stream of the fading."""
    terms: Array
    """(users, 1 + hosts) TERMS, for each first waiting task; (1, 1) if no extension has any."""


def new_simulations(scenario: Scenario, count: int, who_decides: int) -> Simulation:
    users, servers, subchannels = shape = scenario.shape
    settings = scenario.dynamics
    rules = blank(count, RULES)
    rules["who_decides"] = who_decides
    for name in settings.keys() & set(RULES.names or ()):
        rules[name] = settings[name]
    extensions = settings["extensions"].originals() if settings["extensions"] else ()
    rules["has_extensions"] = bool(extensions)
    has_terms = any(defines(extension, "terms") for extension in extensions)
    rules["has_terms"] = has_terms
    hosts = count_hosts(settings, servers)
    controls = blank(count, SWITCHES)
    for name in settings["controls"] or ():
        controls[name] = controls["any"] = True
    return Simulation(
        new_periods(shape, count),
        new_plan(shape, count),
        rules,
        controls,
        blank(count, CLOCK),
        blank((count, 1), TASK),
        blank((count, users), DEVICE),
        blank((count, hosts), HOST),
        np.zeros((count, 1 + servers * subchannels)),
        np.zeros((count, 2, users * servers)),
        np.zeros((count, 4, math.prod(shape))),
        np.zeros((count, 4), np.uint64),
        blank((count, users, 1 + hosts) if has_terms else (count, 1, 1), TERMS),
    )


@inlined
def one_of(sims: Simulation, i: int) -> Simulation:
    return Simulation(
        network_at(sims.network, i),
        plan_at(sims.plan, i),
        sims.rules[i],
        sims.controls[i],
        sims.clock[i],
        sims.tasks[i],
        sims.devices[i],
        sims.hosts[i],
        sims.heard_w[i],
        sims.means[i],
        sims.fading[i],
        sims.stream[i],
        sims.terms[i],
    )


def with_room(sims: Simulation, tasks: int) -> Simulation:
    """The batch, with a table that holds at least so many tasks for each."""
    count, room = sims.tasks.shape
    if tasks <= room:
        return sims
    table = blank((count, tasks + tasks // 8), TASK)
    table[:, :room] = sims.tasks
    return sims._replace(tasks=table)


@kernel
def first_task(sim: Simulation, user: int) -> Record:
    """The waiting task that the user is asked about."""
    return sim.tasks[sim.devices[user].oldest]


@kernel
def terms_at(sim: Simulation, user: int, host: int) -> Record:
    """The host NOBODY is the user's own CPU."""
    return sim.terms[user, 1 + host] if sim.rules.has_terms else sim.terms[0, 0]


@kernel
def bits_to(sim: Simulation, task: Record, host: int) -> float:
    """What would be sent, for all of a waiting task to run at a host."""
    return max(task.input_bits + terms_at(sim, task.user, host).input_bits, 0.0)


@kernel
def cycles_at(sim: Simulation, task: Record, host: int) -> float:
    return max(task.cycles + terms_at(sim, task.user, host).cycles, 0.0)


@kernel
def is_over(clock: Record, task: Record) -> bool:
    """When the episode ends, so does all that is settled."""
    now_s = math.inf if clock.user == NOBODY else clock.now_s + INSTANT_S
    return task.stage == SETTLED and task.arrival_s + task.latency_s <= now_s


@kernel
def seconds_left(clock: Record, task: Record) -> float:
    return task.arrival_s + task.deadline_s - clock.now_s


@kernel
def age_s(clock: Record, task: Record) -> float:
    return max(clock.now_s - task.arrival_s, 0.0)


@kernel
def local_wait_s(clock: Record, device: Record) -> float:
    """Until a user's own CPU has done what it has taken on."""
    return max(device.free_at_s - clock.now_s, 0.0)


@kernel
def battery_level(device: Record) -> float:
    """From 0 to 1; and 1 without a battery."""
    return 1.0 if device.battery_j == math.inf else device.charge_j / max(device.battery_j, 1e-99)


@kernel
def decide(decision: Record, link: int, host: int) -> None:
    """Set a DECISION, with every other field at its default."""
    decision.link, decision.host = link, host
    decision.share = decision.priority = 1.0
    decision.local_hz = decision.power_w = decision.cap_w = UNSET


def tasks_of(sims: Simulation, i: int, labels: Sequence[str]) -> dict[str, Array]:
    """A copy of the tasks that have arrived. Latency and overhead are NaN until they are known."""
    rows = sims.tasks[i, : sims.clock["arrived"][i]]
    kinds: dict[str, Any] = dict.fromkeys(("user", "link", "host", "part_of"), np.int64)
    kinds["failed"] = bool
    columns = {name: np.array(rows[name], kinds.get(name)) for name in TASK_COLUMNS}
    return columns | ({"label": np.array(labels)[rows["label"]]} if labels else {})
