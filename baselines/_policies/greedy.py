"""The control without learning for policies that choose user by user."""

import numpy as np

from baselines._policies.base import Policy
from mec_env import Instance
from mec_env._internal.kernels import (
    LOCAL,
    Array,
    Network,
    Plan,
    ends_of,
    entry,
    is_open,
    marginal_gain,
    move,
    network_of,
    new_plan,
    order_users,
)


class Greedy(Policy):
    """In the sequential environment's order, each user takes the link that saves most in total."""

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        users = instance.num_users
        plan = new_plan(network.gain.shape)
        order = np.empty(users, np.int64)
        scratch = np.empty(users)
        _greedy(network, plan, order, scratch)
        return plan.link


@entry
def _greedy(network: Network, plan: Plan, order: Array, scratch: Array) -> None:
    order_users(network, order, scratch)
    for user in order:
        best_link = LOCAL
        best_gain = 0.0
        for link in range(1, 1 + plan.holder.size):
            server, subchannel = ends_of(plan, link)
            if is_open(network, plan, server, subchannel):
                gain = marginal_gain(network, plan, user, link)
                if gain > best_gain:
                    best_link = link
                    best_gain = gain
        move(network, plan, user, best_link)
