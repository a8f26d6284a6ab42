"""Movement and fading: how the gains change from one slot to the next."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, flat, kernel
from mec_env._compiling.random_stream import fill_exponential, fill_uniform
from mec_env._dynamic.simulation import Simulation
from mec_env._maps.tracks import Journeys, locate
from mec_env._model.gains import slots_of
from mec_env._model.sampling import Recipe, draw_mean_gains
from mec_env._model.scenario import Scenario

_LAST = 1 / math.factorial(11)


class Medium(NamedTuple):
    """What the gains follow."""

    unshadowed: Recipe
    """Shadowing is drawn once, and kept."""
    journeys: Journeys
    replay: Array
    """(slots, users, servers, subchannels); empty unless the gains are given."""


def medium_of(scenario: Scenario) -> Medium:
    recipe = scenario._recipe._replace(shadowing_db=0.0)
    replay = slots_of(scenario.gains)
    replay.flags.writeable = False  # So that all scenarios give kernels one type.
    return Medium(recipe, vars(scenario)["_journeys"], replay)


@kernel
def begin_channels(sim: Simulation, unshadowed: Recipe, means: Array) -> None:
    """Take a drawn network's gains apart. `means` are its mean gains, with their shadowing."""
    draw_mean_gains(unshadowed, sim.network, means[:0], sim.stream, sim.means[1])
    gains, subchannels = flat(sim.network.gain), sim.network.gain.shape[2]
    for pair in range(len(means)):
        sim.means[0, pair] = means[pair] / sim.means[1, pair]
        sim.means[1, pair] = means[pair]
    for index in range(len(gains)):  # No gain depends on the phase, so it may start at 0.
        sim.fading[0, index] = math.sqrt(gains[index] / means[index // subchannels])
        sim.fading[1, index] = 0.0


@kernel
def _move_users(sim: Simulation, journeys: Journeys) -> None:
    clock = sim.clock
    for index in range(len(sim.network.users)):
        user, device = sim.network.users[index], sim.devices[index]
        if len(journeys.fixes):
            user.x_m, user.y_m, is_present = locate(journeys, index, clock.start_s + clock.now_s)
            device.away = not is_present
            continue
        x_m = device.start_x_m + device.east_mps * clock.now_s
        y_m = device.start_y_m + device.north_mps * clock.now_s
        user.x_m = _reflected(x_m, clock.west_m, clock.width_m)
        user.y_m = _reflected(y_m, clock.south_m, clock.height_m)


@kernel
def _replay_gains(sim: Simulation, replay: Array) -> None:
    given, gains = flat(replay[max(sim.clock.slot, 0) % len(replay)]), flat(sim.network.gain)
    subchannels = sim.network.gain.shape[2]
    for pair in range(sim.means.shape[1]):
        sim.means[1, pair] = 0.0
        for index in range(pair * subchannels, (pair + 1) * subchannels):
            gains[index] = given[index]
            sim.means[1, pair] += given[index] / subchannels


@kernel
def change_channels(sim: Simulation, medium: Medium) -> None:
    if not len(medium.replay):
        _move_users(sim, medium.journeys)
        if medium.unshadowed.rayleigh:
            _fade(sim.fading, sim.clock.correlation, sim.stream)
    work_out_gains(sim, medium)


@kernel
def work_out_gains(sim: Simulation, medium: Medium) -> None:
    """From where everyone is now, and from the present fading."""
    if len(medium.replay):
        _replay_gains(sim, medium.replay)
        return
    shadowing, means = sim.means[0], sim.means[1]
    heights_m = sim.fading[2, : len(sim.network.servers) * sim.rules.has_extensions]
    for server in range(len(heights_m)):
        heights_m[server] = sim.hosts[server].height_m
    draw_mean_gains(medium.unshadowed, sim.network, heights_m, sim.stream, means)
    for pair in range(len(means)):
        means[pair] *= shadowing[pair]
    gains = flat(sim.network.gain)
    real, imaginary = sim.fading[0], sim.fading[1]
    for index in range(len(gains)):
        gains[index] = real[index] ** 2 + imaginary[index] ** 2
    subchannels = sim.network.gain.shape[2]
    for subchannel in range(subchannels):
        for pair in range(len(means)):
            gains[np.uint64(pair * subchannels + subchannel)] *= means[pair]


@kernel
def _reflected(place_m: float, edge_m: float, width_m: float) -> float:
    """Where a straight line has led, between two walls that reflect it."""
    if edge_m <= place_m <= edge_m + width_m:
        return place_m
    if width_m == 0:
        return edge_m
    return edge_m + width_m - abs((place_m - edge_m) % (2 * width_m) - width_m)


@kernel
def _fade(fading: Array, correlation: float, stream: Array) -> None:
    """One Gauss-Markov step. A complex normal has an exponential power and a uniform phase."""
    real, imaginary = fading[0], fading[1]
    power, phase = fading[2], fading[3]
    fill_exponential(stream, power)
    fill_uniform(stream, phase)
    for index in range(len(real)):
        radius = math.sqrt((1 - correlation * correlation) * power[index])
        cosine, sine = _on_circle(phase[index])
        real[index] = correlation * real[index] + radius * cosine
        imaginary[index] = correlation * imaginary[index] + radius * sine


@kernel
def _on_circle(turn: float) -> tuple[float, float]:
    """The cosine and sine of 2 pi (turn - 1/2), to 1e-10, by a series that vectorises."""
    x = (turn - 0.5) * (math.pi / 2)  # A quarter of the angle, which is then doubled twice.
    z = x * x
    sine = x + x * z * (-1 / 6 + z * (1 / 120 + z * (-1 / 5040 + z * (1 / 362880 - z * _LAST))))
    cosine = math.sqrt(1 - sine * sine)
    cosine, sine = 1 - 2 * sine * sine, 2 * sine * cosine
    return 1 - 2 * sine * sine, 2 * sine * cosine
