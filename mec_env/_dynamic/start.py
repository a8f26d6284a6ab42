"""Setting up an episode on a period that has been drawn or given."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._compiling.random_stream import new_stream, uniform
from mec_env._cost_model.network import LOCAL, NOBODY, Plan, clear, plan_at
from mec_env._dynamic.arrivals import draw_arrivals
from mec_env._dynamic.channels import begin_channels
from mec_env._dynamic.slots import OVERTIME_SLOTS
from mec_env._dynamic.world import WAITING, World, with_room, world_at
from mec_env._model.distributions import table_of
from mec_env._model.dynamics import PER_USER
from mec_env._model.sampling import Periods, Recipe, draw_value, network_at
from mec_env._model.scenario import Scenario

_RATE, _SPEED, _BATTERY, _HARVEST = np.arange(len(PER_USER))


class Episode(NamedTuple):
    """What `reset(seed=seed)` starts, in an environment of this scenario."""

    scenario: Scenario
    seed: int


def start(
    scenario: Scenario,
    periods: Periods,
    plans: Plan,
    worlds: World,
    i: int,
    frozen: bool,
    given: dict[str, Array] | None,
) -> World:
    """Make episode `i` ready for its first slot. The worlds may get a longer table of tasks."""
    settings = scenario.dynamics
    # Each source of chance has its own stream, and the next episode's is set aside now. So neither
    # depends on how long the choices make this one last.
    generator = np.random.default_rng(periods.stream[i])
    periods.stream[i], worlds.stream[i], own, *streams = (new_stream(generator) for _ in range(5))
    episode = worlds.clock["episode"][i, 0] + 1
    worlds.clock[i], worlds.devices[i], worlds.hosts[i] = 0, 0, 0
    laws = (math.inf if settings[name] is None else settings[name] for name in PER_USER)
    _draw_devices(table_of(laws), periods.users[i], own, worlds.devices[i])
    if given is None:
        timing = (settings["slot_s"], settings["duration_s"], settings["burst_s"] or 0.0)
        while True:
            arguments = (worlds.devices[i], timing, np.array(streams), worlds.tasks[i])
            count = draw_arrivals(scenario._recipe, *arguments)
            if count <= worlds.tasks.shape[1]:
                break
            worlds = with_room(worlds, count)
    else:
        worlds = with_room(worlds, count := len(given["user"]))
        for name, column in given.items():
            worlds.tasks[name][i, :count] = column

    worlds.tasks["deadline_s"][i, :count] = settings["deadline_s"]

    clock = worlds.clock[i]
    for name in ("slot_s", "failure_cost"):
        clock[name] = settings[name]
    clock["correlation"] = math.exp(-settings["slot_s"] / settings["coherence_s"])
    clock["tasks"], clock["frozen"] = count, frozen
    clock["episode"], clock["replayed"] = episode, given is not None
    if frozen:
        worlds.means[i, 1] = periods.gain[i].mean(axis=2).ravel()
    else:
        corner, far = _map_of(scenario, periods.users[i], periods.servers[i])
        (clock["west_m"], clock["south_m"]), (clock["width_m"], clock["height_m"]) = (
            corner,
            far - corner,
        )
    _begin(unshadowed(scenario), periods, plans, worlds, i)
    return worlds


def unshadowed(scenario: Scenario) -> Recipe:
    """The recipe for mean gains as users move. Shadowing is drawn once, and kept."""
    return scenario._recipe._replace(shadowing_db=0.0)


def _map_of(scenario: Scenario, users: Array, servers: Array) -> tuple[Array, Array]:
    """Two opposite corners: of the square, or with sites of the box around everyone."""
    if scenario.server_sites is None and scenario.user_sites is None:
        return np.zeros(2), np.full(2, scenario.area_m)
    places = np.array([np.append(users[axis], servers[axis]) for axis in ("x_m", "y_m")])
    return places.min(axis=1), places.max(axis=1)


@entry
def _draw_devices(table: Array, users: Array, stream: Array, devices: Array) -> None:
    for index in range(len(devices)):
        device, heading = devices[index], 2 * math.pi * uniform(stream)
        device.arrival_rate_hz = draw_value(table, _RATE, index, stream)
        device.speed_mps = draw_value(table, _SPEED, index, stream)
        device.battery_j = device.charge_j = draw_value(table, _BATTERY, index, stream)
        device.harvest_w = draw_value(table, _HARVEST, index, stream)
        device.start_x_m, device.start_y_m = users[index].x_m, users[index].y_m
        device.east_mps = device.speed_mps * math.cos(heading)
        device.north_mps = device.speed_mps * math.sin(heading)
        device.max_power_w = users[index].max_power_w
        device.oldest = device.sending = NOBODY


@entry
def _begin(recipe: Recipe, periods: Periods, plans: Plan, worlds: World, i: int) -> None:
    network, world = network_at(periods, i), world_at(worlds, i)
    clock = world.clock[0]
    clear(plan_at(plans, i))
    if not clock.frozen:
        begin_channels(recipe, network, world, periods.mean_gain[i])
    for index in range(len(world.hosts)):
        host, server = world.hosts[index], network.servers[index]
        host.hz, host.quota, host.first = server.server_hz, server.quota, NOBODY
    for link in range(len(world.heard_w)):
        world.heard_w[link] = network.noise_w
    for index in range(clock.tasks - 1, -1, -1):
        task = world.tasks[index]
        device = world.devices[task.user]
        task.next_of_user, device.oldest = device.oldest, index
        task.link, task.host, task.stage, task.failed = LOCAL, NOBODY, WAITING, False
        task.energy_j = task.local_end_s = task.local_hz = task.hz = 0.0
        task.latency_s = task.overhead = math.nan
    last_s = world.tasks[clock.tasks - 1].arrival_s if clock.tasks else 0.0
    clock.last_slot = int(last_s / clock.slot_s) + OVERTIME_SLOTS
    clock.slot, clock.user = -1, len(world.devices)
