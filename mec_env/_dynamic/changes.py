"""What an extension sets: servers' speeds, and the channel."""

import math

import numpy as np

from mec_env._compiling import Array, entry, record
from mec_env._dynamic.channels import Medium, work_out_gains
from mec_env._dynamic.hosts import schedule
from mec_env._dynamic.records import STANDSTILL_HZ
from mec_env._dynamic.service import limit_power, settle
from mec_env._dynamic.simulation import Simulation, one_of

MOST_BITS_A_HERTZ = 500
"""A faster rate would take a gain that no float holds."""
_PAIR = record("gain_factor", "rate_bps")


def new_radio(gains: Array) -> tuple[Array, Array]:
    """What is set for each user and server; and the gains as they would be without it."""
    return np.ones(gains.shape[:2], _PAIR), gains.copy()


@entry
def set_speeds(speeds_hz: Array, hosts: Array, servers: Array, tasks: Array) -> None:
    """The static model cannot hold a speed of 0, and keeps the last one that was not."""
    for index, hz in enumerate(speeds_hz):
        hosts[index].hz = max(hz, STANDSTILL_HZ)
        if hz > 0 and index < len(servers):
            servers[index].server_hz = hz
        schedule(tasks, hosts[index])


@entry
def retune(sims: Simulation, i: int, medium: Medium, pairs: Array, own_gains: Array) -> None:
    """Make the gains follow what is set. A rate enters as the gain that gives it at full power, so
    that every estimate and every policy heeds it."""
    sim = one_of(sims, i)
    network = sim.network
    users, servers, subchannels = own_gains.shape
    if not sim.clock.frozen:
        work_out_gains(sim, medium)
    for user in range(users):
        full_w = sim.devices[user].max_power_w
        if sim.clock.given_rates:
            limit_power(network, user, full_w, sim.clock.given_rates != 0)
        for server in range(servers):
            pair, own = pairs[user, server], own_gains[user, server]
            gains, mean = network.gain[user, server], 0.0
            for subchannel in range(subchannels):
                own[subchannel] = own[subchannel] if sim.clock.frozen else gains[subchannel]
                gains[subchannel] = own[subchannel] * pair.gain_factor
                if sim.clock.given_rates:
                    snr = math.expm1(math.log(2) * pair.rate_bps / network.bandwidth_hz)
                    gains[subchannel] = snr * network.noise_w / full_w
                mean += gains[subchannel] / subchannels
            if not (sim.clock.frozen or sim.clock.given_rates):
                mean = sim.means[1, user * servers + server] * pair.gain_factor
            sim.means[1, user * servers + server] = mean
    for subchannel in range(subchannels):
        settle(sim, subchannel)
    sim.clock.untidy |= sim.rules.send_queue
