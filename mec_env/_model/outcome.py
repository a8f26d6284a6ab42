"""Scoring an action."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mec_env._checks import checked_action, checked_actions
from mec_env._compiling import Array, entry
from mec_env._cost_model.network import Network, Plan, new_plan
from mec_env._cost_model.overhead import billed_overhead, carry_out
from mec_env._model.instance import Instance, network_of


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an action cost. Every array has one element for each user."""

    overhead: float
    """The sum of `user_overhead`: the paper's objective."""
    action: Array
    """The action as carried out: 0 for a user who was not admitted."""
    user_overhead: Array
    """time_weight * latency_s + (1 - time_weight) * energy_j."""
    latency_s: Array
    energy_j: Array
    power_w: Array
    """Transmit power; 0 for a local user."""
    cpu_hz: Array
    """The user's share of its server; 0 for a local user."""


def evaluate(instance: Instance, action: ArrayLike) -> Outcome:
    """Admit users, allocate power and CPU, and price the result.

    `action` has one integer for each user: 0 to compute locally, or
    `1 + server * num_subchannels + subchannel` to ask for that link.
    """
    plan = charged_plan(instance, action)
    return Outcome(
        overhead=billed_overhead(plan),
        action=plan.link,
        user_overhead=plan.bills["overhead"].copy(),
        latency_s=plan.bills["latency_s"].copy(),
        energy_j=plan.bills["energy_j"].copy(),
        power_w=plan.bills["power_w"].copy(),
        cpu_hz=plan.bills["cpu_hz"].copy(),
    )


def overheads(instance: Instance, actions: ArrayLike) -> Array:
    """`evaluate(instance, action).overhead` for each row of `actions`, in one compiled call."""
    network = network_of(instance)
    users, servers, subchannels = network.gain.shape
    rows = checked_actions(actions, users, 1 + servers * subchannels)
    totals = np.empty(len(rows))
    _price_each(network, rows, new_plan(network.gain.shape), totals)
    return totals


@entry
def _price_each(network: Network, actions: Array, plan: Plan, totals: Array) -> None:
    for index in range(len(actions)):
        carry_out(network, actions[index], plan)
        totals[index] = billed_overhead(plan)


def charged_plan(instance: Instance, action: ArrayLike) -> Plan:
    network = network_of(instance)
    users, servers, subchannels = network.gain.shape
    plan = new_plan(network.gain.shape)
    carry_out(network, checked_action(action, (users,), 1 + servers * subchannels), plan)
    return plan
