"""Transmit power: the paper's Algorithm 3, and its two passes over a subchannel."""

import math

import numpy as np

from mec_env._compiling import kernel
from mec_env._cost_model.network import NOBODY, Network, Plan, Record

TOLERANCE = 1e-9
"""Bisection stops at this share of the maximum power."""
CAP_RANGE_DB = 30.0
"""How far below its maximum an environment, or `tune_power`, caps a user's power at most."""


@kernel
def full_power_sinr(network: Network, user: Record) -> float:
    """An SINR up to which the maximum power is surely best, so that no logarithm is needed.

    It follows from `_slope`, because log(1 + x) <= x.
    """
    energy_weight = (1 - user.time_weight) * user.max_power_w / network.amplifier_efficiency
    return np.expm1(user.time_weight / energy_weight)


@kernel
def cap_power(network: Network, user: int, cap_w: float) -> None:
    """A cap takes the maximum's place, and the rule then works under it."""
    if cap_w != network.users[user].max_power_w:
        network.users[user].max_power_w = cap_w
        network.users[user].full_power_sinr = full_power_sinr(network, network.users[user])


@kernel
def _slope(network: Network, user: Record, sinr_per_w: float, power_w: float) -> float:
    """The paper's phi, up to a positive factor: the sign of d(upload overhead) / d(power)."""
    energy_weight = (1 - user.time_weight) / network.amplifier_efficiency
    sinr = power_w * sinr_per_w
    price = user.time_weight + energy_weight * power_w
    return energy_weight * math.log1p(sinr) - sinr_per_w * price / (1 + sinr)


@kernel
def bisect_power(network: Network, user: Record, sinr_per_w: float) -> float:
    """Algorithm 3: the power at which a user's upload overhead is least."""
    low, high = network.min_power_w, user.max_power_w
    if high * sinr_per_w <= user.full_power_sinr or _slope(network, user, sinr_per_w, high) <= 0:
        return high
    if _slope(network, user, sinr_per_w, low) >= 0:
        return low
    while high - low > TOLERANCE * user.max_power_w:
        middle = (low + high) / 2
        if _slope(network, user, sinr_per_w, middle) <= 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@kernel
def sinr_per_w(network: Network, sender: Record, subchannel: int) -> float:
    gain = network.gain[sender.user, sender.server, subchannel]
    return gain / (network.noise_w + sender.interference_w)


@kernel
def _listen(network: Network, plan: Plan, subchannel: int, count: int) -> None:
    """Sum, at each sender's server, what the other senders emit."""
    senders, gains = plan.senders, network.gain[:, :, subchannel]
    for victim in range(count):
        server, heard_w = senders[victim].server, 0.0
        for other in range(count if network.interference else 0):
            emitted_w = senders[other].power_w * gains[senders[other].user, server]
            heard_w += emitted_w if other != victim else 0.0
        senders[victim].interference_w = heard_w


@kernel
def allocate_power(network: Network, plan: Plan, subchannel: int) -> int:
    """List a subchannel's users in `plan.senders`, with their power and interference; count them.

    The first pass answers everyone's maximum power, and the second the first pass's powers.
    """
    count = 0
    for server in range(len(network.servers)):
        # A free link's entry is overwritten by the next: that is faster than a branch.
        user, sender = plan.holder[subchannel, server], plan.senders[count]
        sender.user, sender.server = user, server
        sender.power_w = network.users[user].max_power_w
        count += user != NOBODY
    _listen(network, plan, subchannel, count)
    for _ in range(2):
        changed = False
        for index in range(count):
            sender = plan.senders[index]
            quality = sinr_per_w(network, sender, subchannel)
            power_w = bisect_power(network, network.users[sender.user], quality)
            changed |= power_w != sender.power_w
            sender.power_w = power_w
        if not (changed and network.interference):  # Another pass would repeat this one.
            break
        _listen(network, plan, subchannel, count)
    return count
