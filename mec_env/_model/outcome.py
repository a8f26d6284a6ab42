"""Scoring an action."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mec_env._checks import checked_action, checked_actions, numbers
from mec_env._compiling import Array, entry
from mec_env._cost_model.network import Network, Plan, new_plan
from mec_env._cost_model.overhead import billed_overhead, carry_out
from mec_env._model.instance import Instance, network_of, with_max_power

_ROUNDING = 1e-6
"""A cap that went through float32 may lie this much outside its range."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an action costs on an instance, in total and for each user.

    `evaluate` returns one. Every array has the shape (users,).

    Attributes:
        overhead: The sum of `user_overhead`. It is the paper's objective, and lower is better.
        action: The action as it was carried out. It has 0 for a user who was not admitted.
        user_overhead: `time_weight * latency_s + (1 - time_weight) * energy_j`.
        latency_s: The seconds until the user's task is done.
        energy_j: The joules that the user spends, on computing or on uploading.
        power_w: The user's transmit power, in watts. It is 0 for a local user.
        cpu_hz: The user's share of its server, in cycles a second. It is 0 for a local user.

    Example:
        Both users ask for the one link, and the user with the higher gain gets it.

        >>> from mec_env import Instance, evaluate
        >>> outcome = evaluate(Instance(gain=[[[1e-9]], [[1e-11]]]), [1, 1])
        >>> outcome.action.tolist()
        [1, 0]
        >>> outcome.latency_s.round(2).tolist()
        [0.32, 1.25]
    """

    overhead: float
    action: Array
    user_overhead: Array
    latency_s: Array
    energy_j: Array
    power_w: Array
    cpu_hz: Array


def evaluate(
    instance: Instance, action: ArrayLike, max_power_w: ArrayLike | None = None
) -> Outcome:
    """Work out what an action costs on an instance.

    It admits users to links and servers, allocates power and CPU by the paper's rules, and prices
    the result. The static environments score an action in the same way.

    Args:
        instance: The network and its tasks.
        action: (users,) int. For each user, 0 to compute locally, or
            `1 + server * num_subchannels + subchannel` to ask for that link.
        max_power_w: A cap in watts on the power of all users, or (users,) caps. The paper's rule
            then works under them. A cap lies between the instance's `min_power_w` and the user's
            own `max_power_w`.

    Returns:
        The `Outcome`, with the total overhead and each user's latency and energy.

    Example:
        >>> from mec_env import Instance, evaluate
        >>> instance = Instance(gain=[[[1e-9]], [[1e-11]]])
        >>> round(evaluate(instance, [0, 0]).overhead, 2)
        4.45
        >>> round(evaluate(instance, [1, 0]).overhead, 2)
        2.39
    """
    if max_power_w is not None:
        instance = _capped(instance, max_power_w)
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


def _capped(instance: Instance, max_power_w: ArrayLike) -> Instance:
    network = network_of(instance)
    caps_w = numbers("max_power_w", max_power_w)
    if caps_w.shape not in ((), (instance.num_users,)):
        raise ValueError(
            f"max_power_w takes one cap, or one for each of {instance.num_users} users, "
            f"not shape {caps_w.shape}"
        )
    least_w = instance.min_power_w
    most_w = instance.max_power_w
    outside = (caps_w < least_w * (1 - _ROUNDING)) | (caps_w > most_w * (1 + _ROUNDING))
    if outside.any():
        user = int(outside.argmax())
        raise ValueError(
            f"max_power_w takes a cap from {least_w:g} to {most_w[user]:g} W for user {user}, "
            f"not {caps_w[user] if caps_w.ndim else caps_w:g}"
        )
    return Instance._of(with_max_power(network, np.clip(caps_w, least_w, most_w)))


def overheads(instance: Instance, actions: ArrayLike) -> Array:
    """Score many actions on one instance, in one compiled call, as a search needs it.

    Args:
        instance: The network and its tasks.
        actions: (actions, users) int. Each row is an action as `evaluate` takes it.

    Returns:
        (actions,). For each row, `evaluate(instance, row).overhead`.

    Example:
        >>> from mec_env import Instance, overheads
        >>> instance = Instance(gain=[[[1e-9]], [[1e-11]]])
        >>> overheads(instance, [[0, 0], [1, 0], [0, 1]]).round(2).tolist()
        [4.45, 2.39, 2.46]
    """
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
