"""Floors under upload overhead that hold whatever the other users do.

They let `hjtora` and `exact` skip work, and `lower_bound` rests on them: see docs/bound.md.
"""

import numpy as np

from mec_env._internal.kernels import (
    NOBODY,
    TOLERANCE,
    Array,
    Network,
    Plan,
    Record,
    bisect_power,
    entry,
    kernel,
    upload_overhead,
)


@kernel
def _power_bracket(network: Network, user: Record, quality: float) -> tuple[float, float]:
    """Two powers between which lie both the true best power and what bisection gives for it."""
    power_w = bisect_power(network, user, quality)
    slack_w = TOLERANCE * user.max_power_w
    if power_w == user.max_power_w:
        return power_w, power_w
    return max(power_w - slack_w, network.min_power_w), power_w + slack_w


@kernel
def upload_floor(network: Network, user: Record, quality: float) -> float:
    """No power gives a lower upload overhead, where each watt gives an SINR of `quality`."""
    low_w, high_w = _power_bracket(network, user, quality)
    return upload_overhead(network, user, low_w, high_w * quality)


def least_powers(network: Network) -> Array:
    """(users, servers, subchannels): the least power that the rule can give a user on a link."""
    least_w = np.empty_like(network.gain)
    _fill_least_powers(network, least_w)
    return least_w


@entry
def _fill_least_powers(network: Network, least_w: Array) -> None:
    for user in range(least_w.shape[0]):
        for server in range(least_w.shape[1]):
            for subchannel in range(least_w.shape[2]):
                quality = network.gain[user, server, subchannel] / network.noise_w
                low_w, _high_w = _power_bracket(network, network.users[user], quality)
                least_w[user, server, subchannel] = low_w


@kernel
def hear_least(network: Network, plan: Plan, least_w: Array, subchannel: int, heard: Array) -> None:
    """Set `heard[server]` to the least noise plus interference that the plan leaves there."""
    for server in range(len(heard)):
        heard[server] = network.noise_w
    for home, user in enumerate(plan.holder[subchannel]):
        if user != NOBODY and network.interference:
            power_w = least_w[user, home, subchannel]
            gains = network.gain[user, :, subchannel]
            # A factor in place of an `if` lets this loop run on vector registers.
            for server in range(len(heard)):
                heard[server] += power_w * gains[server] * (server != home)
