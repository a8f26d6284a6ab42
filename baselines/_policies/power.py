"""Choosing powers jointly, where the paper's rule lets each user choose for itself."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from baselines._policies.base import Around, links_and_caps
from mec_env import Instance
from mec_env._internal.kernels import (
    CAP_RANGE_DB,
    Array,
    Network,
    Plan,
    cap_power,
    charged_plan,
    entry,
    kernel,
    network_of,
    overhead_per_s,
    transmit,
    upload_overhead,
)

_MOST_STEPS = 500
"""Our choice: it only keeps a subchannel whose powers do not settle from taking for ever."""
_SETTLED = 1e-4
"""Our choice: the search ends once no power changes by more than this share in a step."""


def tune_power(instance: Instance, action: ArrayLike) -> Array:
    """Choose the users' powers jointly, for links that are already chosen.

    By the paper's rule each user takes the power that is best for itself, whatever that does to
    the others. Caps on those powers can lower the total overhead, and these never raise it.

    The uploads' overhead is convex in the logarithms of the powers, so these are the best caps
    within 30 dB of the users' maxima.

    Args:
        instance: An instance of the static problem.
        action: (users,) integers: each user's link, or 0 to compute locally.

    Returns:
        (users,): caps in watts, for `evaluate(instance, action, max_power_w=caps)`. A user who
        computes locally keeps its maximum.

    Example:
        >>> import baselines
        >>> from mec_env import Scenario, evaluate
        >>> instance = Scenario().sample(0)
        >>> links = baselines.make("jcorams").decide(instance)
        >>> round(evaluate(instance, links).overhead, 2)
        37.7
        >>> caps_w = baselines.tune_power(instance, links)
        >>> round(evaluate(instance, links, max_power_w=caps_w).overhead, 2)
        36.28
    """
    plan = charged_plan(instance, action)
    network = network_of(instance)
    capped = network._replace(users=network.users.copy())
    _tune(network, capped, plan, np.empty((3, instance.num_servers)))
    return capped.users["max_power_w"].copy()


class Tuned(Around):
    """A static policy's links, with the caps of `tune_power`."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy

    def decide(self, instance: Instance) -> Any:
        links, _ = links_and_caps(self.policy.decide(instance))
        return links, tune_power(instance, links)

    def reseed(self, seed: int) -> None:
        if hasattr(self.policy, "reseed"):
            self.policy.reseed(seed)


@entry
def _tune(network: Network, capped: Network, plan: Plan, scratch: Array) -> None:
    """Subchannels do not hear each other, and no server's CPU depends on a power."""
    for subchannel in range(len(plan.holder)):
        count, by_rule = transmit(network, plan, subchannel)
        if count < 2 or not network.interference:
            continue
        senders = plan.senders[:count]
        for _ in range(_MOST_STEPS):
            if _step(network, senders, subchannel, scratch) < _SETTLED:
                break
        for sender in senders:
            cap_power(capped, sender.user, sender.power_w)
        _, with_caps = transmit(capped, plan, subchannel)
        if not with_caps < by_rule:
            for sender in senders:
                cap_power(capped, sender.user, network.users[sender.user].max_power_w)


@kernel
def _step(network: Network, senders: Array, subchannel: int, scratch: Array) -> float:
    """Scale each power by the root of what raising it saves over what that costs, to everyone.

    Return the largest relative change. Slopes are with respect to the logarithm of a power.
    """
    saves = scratch[0]
    costs = scratch[1]
    harm_per_w = scratch[2]
    gains = network.gain[:, :, subchannel]
    for i in range(len(senders)):
        sender = senders[i]
        heard_w = network.noise_w
        for j in range(len(senders)):
            if j != i:
                heard_w += senders[j].power_w * gains[senders[j].user, sender.server]
        user = network.users[sender.user]
        sinr = sender.power_w * gains[sender.user, sender.server] / heard_w
        overhead = upload_overhead(network, user, sender.power_w, sinr)
        saves[i] = overhead * sinr / ((1 + sinr) * math.log1p(sinr))
        costs[i] = overhead * (1 - user.time_weight / overhead_per_s(network, user, sender.power_w))
        harm_per_w[i] = saves[i] / heard_w

    change = 0.0
    for i in range(len(senders)):
        sender = senders[i]
        most_w = network.users[sender.user].max_power_w
        for j in range(len(senders)):
            if j != i:
                reaches_w = sender.power_w * gains[sender.user, senders[j].server]
                costs[i] += harm_per_w[j] * reaches_w
        least_w = max(most_w * 10 ** (-CAP_RANGE_DB / 10), network.min_power_w)
        power_w = min(max(sender.power_w * math.sqrt(saves[i] / costs[i]), least_w), most_w)
        change = max(change, abs(power_w / sender.power_w - 1))
        sender.power_w = power_w
    return change
