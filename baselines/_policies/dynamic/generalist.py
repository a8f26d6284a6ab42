"""`generalist`: one small network that sets all of `priced`'s prices anew for each decision.

It reads what kind of scenario it is in, and the situation of the asked user. The prices then choose
the route and the controls. `train/generalist.py` trains it, and it needs no torch to run.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from baselines._policies.dynamic.priced import Pricing
from baselines._policies.dynamic.priced_costs import backlog_of
from baselines._policies.dynamic.prices import Prices
from mec_env import Scenario
from mec_env._internal.environments import Episodes, World, is_asked, seconds_left, world_at
from mec_env._internal.kernels import (
    NOBODY,
    Array,
    Network,
    Periods,
    Plan,
    entry,
    kernel,
    network_at,
)
from mec_env._internal.support import FINITE, PathLike, kind_and_values, numbers, read_arrays

WEIGHTS = Path(__file__).with_name("generalist.npz")
KINDS, SITUATION, HIDDEN, PRICES = 8, 12, 8, len(Prices._fields)
SHAPES = {
    "base": (KINDS, PRICES),
    "hidden": (KINDS + SITUATION, HIDDEN),
    "output": (HIDDEN, PRICES),
}
"""log(prices) = kind @ base + tanh([kind, situation] @ hidden) @ output"""


def kind_of(scenario: Scenario) -> Array:
    """1, and then seven traits, each from 0 to 1."""
    settings, controls = scenario.dynamics, scenario.dynamics["controls"] or ()
    speed_mps = fmean(kind_and_values(settings["speed_mps"])[1])
    traits = [settings[name] is not None for name in ("burst_s", "battery_j", "cloud_hz")]
    traits += ["priority" in controls, "share" in controls]
    return np.clip([1, *traits, speed_mps / 30, math.log10(scenario.num_servers / 9)], 0, 1)


class Generalist(DynamicPolicy):
    """`weights` is a file that `train/generalist.py` wrote; by default the one that we ship."""

    def __init__(self, weights: PathLike | dict[str, Array] = WEIGHTS) -> None:
        arrays = weights if isinstance(weights, dict) else read_arrays(weights, "arrays")
        if any(np.shape(arrays.get(name, ())) != shape for name, shape in SHAPES.items()):
            raise ValueError(
                f"{weights!s:.200} does not hold weights that train/generalist.py wrote"
            )
        self._weights = tuple(numbers(name, arrays[name], FINITE) for name in SHAPES)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        (base, hidden, output), kind = self._weights, kind_of(batch.scenario)
        layers = (kind @ hidden[:KINDS], hidden[KINDS:].copy(), kind @ base, output)
        pricing, scratch = Pricing(batch, Prices()), np.zeros((batch.count, SITUATION))

        def choose() -> None:
            batch.run(_set_prices, layers, scratch, pricing.prices)
            pricing.choose()

        return choose


@entry
def _set_prices(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    layers: tuple,
    scratch: Array,
    prices: Array,
) -> None:
    hidden_bias, hidden, bias, output = layers
    for i in range(first, stop):
        if worlds.clock[i, 0].user == NOBODY:
            continue
        situation, logs = scratch[i], prices[i]
        _read_situation(network_at(periods, i), world_at(worlds, i), situation)
        for price in range(PRICES):
            logs[price] = bias[price]
        for unit in range(HIDDEN):
            total = hidden_bias[unit]
            for index in range(SITUATION):
                total += min(max(situation[index], -3.0), 3.0) * hidden[index, unit]
            total = math.tanh(total)
            for price in range(PRICES):
                logs[price] += total * output[unit, price]
        for price in range(PRICES):
            logs[price] = math.exp(min(logs[price], 20.0))


@kernel
def _read_situation(network: Network, world: World, it: Array) -> None:
    """Each is near 0 in the default scenario, and varies by about 1."""
    clock, servers = world.clock[0], len(network.servers)
    user, device = network.users[clock.user], world.devices[clock.user]
    task, later, sending = world.tasks[device.oldest], 0, 0
    for other in range(len(world.devices)):
        later += other > clock.user and is_asked(world.devices[other])
        sending += world.devices[other].sending != NOBODY
    home, mean = 0, world.means[1, clock.user * servers :]
    for server in range(servers):
        home = server if mean[server] > mean[home] else home
    gain, subchannels, quality = 0.0, network.gain.shape[2], 0.0
    for subchannel in range(subchannels):
        its = network.gain[clock.user, home, subchannel]
        gain, quality = (
            max(gain, its),
            max(quality, its / world.heard_w[1 + home * subchannels + subchannel]),
        )
    it[0] = 2 * math.log(0.1 + backlog_of(network, world)) - 1.2
    it[1], it[2] = 4 * later / servers - 1, 4 * sending / servers - 1.5
    it[3] = math.log(1 + 10 * max(clock.now_s - task.arrival_s, 0.0)) - 0.5
    it[4] = math.log(max(seconds_left(world, task), 1e-9) / 4)
    it[5], it[6] = 1.5 * math.log(task.cycles / 1e9), 1.5 * math.log(task.input_bits / 3.36e6)
    it[7] = 3 * math.log(user.local_hz / 7.5e8)
    it[8] = math.log10(1 + device.max_power_w * quality) - 1.7
    it[9] = 1.5 * math.log(max(gain, 1e-99) / max(mean[home], 1e-99) / 1.8)
    it[10] = 3 * world.hosts[home].held / world.hosts[home].quota - 1.3
    it[11] = (
        0.0
        if device.battery_j == math.inf
        else 3 * device.charge_j / max(device.battery_j, 1e-99) - 1.5
    )
