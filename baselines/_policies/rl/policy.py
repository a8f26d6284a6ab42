"""Deciding with the network, in one compiled call and without torch."""

from pathlib import Path

import numpy as np

from baselines._policies.base import Policy
from baselines._policies.rl.forecast import Scratch
from baselines._policies.rl.inputs import LOGIT_UNIT, Input
from baselines._policies.rl.options import Group, Options
from baselines._policies.rl.rounds import Layers, RoundsWeights, memory_for, run_rounds
from baselines._policies.rl.weights import read_weights
from mec_env import Instance
from mec_env._internal.kernels import (
    LOCAL,
    Array,
    Network,
    Plan,
    charge,
    ends_of,
    entry,
    fall_back,
    insert_ranked,
    is_open,
    kernel,
    network_of,
    new_plan,
    put,
)
from mec_env._internal.support import PathLike

WEIGHTS = Path(__file__).with_name("weights.npz")


class Rl(Policy):
    """One pass of the network; the surest users take their links first; then the fallback filter.

    `weights` is a file that `train/rl.py` or `train/droo.py` wrote; by default the shipped one.
    """

    def __init__(self, weights: PathLike = WEIGHTS) -> None:
        self._weights = read_weights(weights)

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        plan = new_plan(network.gain.shape)
        width, options, scratch, layers = memory_for(network.gain.shape, self._weights)
        _decide(network, self._weights, width, options, scratch, layers, plan)
        return plan.link

    def choices(self, instance: Instance) -> tuple[Array, Array]:
        """The logits that the pass ends with, and their actions: (users, choices), local first."""
        network = network_of(instance)
        width, options, scratch, layers = memory_for(network.gain.shape, self._weights)
        plan = new_plan(network.gain.shape)
        size = _decide(network, self._weights, width, options, scratch, layers, plan)
        logit = LOGIT_UNIT * layers.inputs[Input.STATE, :size]
        action = 1 + options.groups[Group.LINK, :size].astype(np.int64)
        return _by_user(logit, instance.num_users), _by_user(action, instance.num_users)


def _by_user(by_option: Array, users: int) -> Array:
    """(users, choices), with a first column of 0, which is both local's logit and its action."""
    return np.pad(by_option.reshape(-1, users).T, ((0, 0), (1, 0)))


@entry
def _decide(
    network: Network,
    weights: RoundsWeights,
    width: int,
    options: Options,
    scratch: Scratch,
    layers: Layers,
    plan: Plan,
) -> int:
    """Put the action in the plan, and count the options that were left."""
    users = len(network.users)
    size = users * run_rounds(network, weights, width, options, scratch, layers)
    score = layers.inputs[Input.STATE, :size]
    order = layers.columns[:users]
    offloading = _rank_by_sureness(score, order, layers.scores)
    for user in order[:offloading]:
        put(plan, user, _likeliest_open(network, plan, options, score, user))
    charge(network, plan)
    fall_back(network, plan)
    return size


@kernel
def _rank_by_sureness(score: Array, order: Array, leads: Array) -> int:
    """List and count the users who would offload, by their first choice's lead over the second."""
    count = 0
    for user in range(len(order)):
        best = 0.0  # Local's score.
        second = 0.0
        for option in range(user, len(score), len(order)):
            second = max(second, min(best, score[option]))
            best = max(best, score[option])
        if best > 0:
            count = insert_ranked(order, leads, count, user, best - second)
    return count


@kernel
def _likeliest_open(network: Network, plan: Plan, options: Options, score: Array, user: int) -> int:
    """The user's open link of highest score, or LOCAL if none scores above local's 0."""
    choice = LOCAL
    best = 0.0
    for option in range(user, len(score), len(network.users)):
        link = 1 + options.groups[Group.LINK, option]
        server, subchannel = ends_of(plan, link)
        if score[option] > best and is_open(network, plan, server, subchannel):
            choice = link
            best = score[option]
    return choice
