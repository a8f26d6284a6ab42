"""Setting up an episode on a period that is drawn or given."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._compiling.calls import Calls
from mec_env._compiling.random_stream import new_stream, uniform
from mec_env._cost_model.network import NOBODY, clear
from mec_env._dynamic.arrivals import draw_future, give_tasks
from mec_env._dynamic.channels import Medium, begin_channels
from mec_env._dynamic.records import CLOCK, DEVICE, HOST, NO_LIMIT, blank
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._maps.tracks import locate
from mec_env._model.distributions import table_of
from mec_env._model.sampling import draw_value
from mec_env._model.scenario import Scenario
from mec_env._settings.dynamics import CLOUD_SCHEDULER, SCHEDULERS

_DRAWN = ("arrival_rate_hz", "speed_mps", "battery_j", "harvest_w", "heading_deg")
_RATE, _SPEED, _BATTERY, _HARVEST, _HEADING = np.arange(len(_DRAWN))


class Episode(NamedTuple):
    """What `reset(seed=seed)` starts, in an environment of this scenario."""

    scenario: Scenario
    seed: int


def start(
    scenario: Scenario,
    sims: Simulation,
    i: int,
    frozen: bool,
    medium: Medium,
    given: dict[str, Array] | None,
    calls: Calls,
) -> Simulation:
    """Make episode `i` ready, on a new network or `frozen` on the one in place.

    The batch may get a longer table of tasks.
    """
    settings, periods = scenario.dynamics, sims.network
    start_s = 0.0 if frozen else scenario._draw(periods, i, given)
    # Each source of chance has its own stream, and the next episode's is set aside now. So neither
    # depends on how long the choices make this one last.
    generator = np.random.default_rng(periods.stream[i])
    periods.stream[i], sims.stream[i], own, *streams = (new_stream(generator) for _ in range(6))
    episode = sims.clock["episode"][i] + 1
    sims.clock[i : i + 1] = blank(1, CLOCK)
    clock = sims.clock[i]
    clock["episode"] = episode
    clock["frozen"] = frozen
    clock["slot"] = -1
    clock["start_s"] = start_s
    clock["correlation"] = math.exp(-settings["slot_s"] / settings["coherence_s"])
    sims.devices[i] = blank(1, DEVICE)
    sims.devices["can_queue"][i] = settings["send_queue"]
    laws = (math.inf if settings[name] is None else settings[name] for name in _DRAWN)
    _draw_devices(table_of(laws), periods.users[i], own, sims.devices[i])
    _set_up_hosts(settings, periods.servers[i], sims.hosts[i])
    if given is None:
        sims = draw_future(scenario, sims, i, np.array(streams), calls)
    else:
        sims = give_tasks(scenario, sims, i, given, streams[2])
    if frozen or scenario.gains is not None:
        sims.means[i, 1] = periods.gain[i].mean(axis=2).ravel()
    else:
        near, far = _map_of(scenario, periods.users[i], periods.servers[i])
        clock["west_m"], clock["south_m"] = near
        clock["width_m"], clock["height_m"] = far - near
    calls.call(_begin, sims, i, medium)
    return sims


def _set_up_hosts(settings: Mapping[str, Any], servers: Array, hosts: Array) -> None:
    edge = {
        "hz": servers["server_hz"],
        "quota": servers["quota"],
        "cores": settings["cores"],
        "bps": settings["backhaul_bps"] or 0,
        "delay_s": settings["backhaul_s"],
        "scheduler": SCHEDULERS[settings["scheduler"]],
    }
    cloud = {
        "hz": settings["cloud_hz"],
        "quota": settings["cloud_quota"] or NO_LIMIT,
        "cores": 1,
        "bps": settings["cloud_bps"],
        "delay_s": settings["cloud_s"],
        "scheduler": CLOUD_SCHEDULER,
    }
    hosts[:] = blank(1, HOST)
    for name in edge:
        hosts[name][: len(servers)] = edge[name]
        if len(hosts) > len(servers):
            hosts[name][-1] = cloud[name]


def redraw(
    scenario: Scenario, sims: Simulation, i: int, seed: Any, calls: Calls, until_s: float = 0.0
) -> Simulation:
    """Give episode `i`, and those after it, another future. One that is over stays so.

    Tasks arrive before `until_s`, if that is given, in place of `duration_s`.
    """
    streams = np.random.default_rng(seed).bit_generator.random_raw((5, 4))
    sims.network.stream[i], sims.stream[i] = streams[:2]
    if scenario.gains is not None:  # Their future is not to be known, so the present lasts.
        sims.clock["frozen"][i] = True
    is_over = sims.clock["user"][i] == NOBODY
    return sims if is_over else draw_future(scenario, sims, i, streams[2:], calls, until_s)


def _map_of(scenario: Scenario, users: Array, servers: Array) -> tuple[Array, Array]:
    """Two opposite corners: of the square, or with sites of the box around everyone."""
    if scenario.tracks is not None:
        places = np.vstack([vars(scenario)["_journeys"].corners, servers[["x_m", "y_m"]].tolist()])
        return places.min(axis=0), places.max(axis=0)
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
        if table[_HEADING, 2] < math.inf:
            heading = math.radians(90 - draw_value(table, _HEADING, index, stream))
        device.start_x_m, device.start_y_m = users[index].x_m, users[index].y_m
        device.east_mps = device.speed_mps * math.cos(heading)
        device.north_mps = device.speed_mps * math.sin(heading)
        device.max_power_w = users[index].max_power_w


@entry
def _begin(sims: Simulation, i: int, medium: Medium) -> None:
    sim = one_of(sims, i)
    clear(sim.plan)
    if not sim.clock.frozen and not len(medium.replay):
        begin_channels(sim, medium.unshadowed, sims.network.mean_gain[i])
        for user in range(len(medium.journeys.firsts) - 1):
            sim.devices[user].away = not locate(medium.journeys, user, sim.clock.start_s)[2]
    for link in range(len(sim.heard_w)):
        sim.heard_w[link] = sim.network.noise_w
