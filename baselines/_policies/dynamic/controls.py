"""How a rule sets the controls for a choice that it has made: by the least priced cost."""

import math

from mec_env._internal.environments import (
    LOCAL_HZ,
    POWER_W,
    PRIORITY,
    SHARE,
    World,
    local_run,
    seconds_left,
)
from mec_env._internal.kernels import Network, Record, flat, kernel, rate_bps

_SHARES = (1.0, 0.96, 0.92, 0.88, 0.84, 0.8, 0.75, 0.7, 0.62, 0.54, 0.45, 0.3)
_POWERS, _POWER_STEP = 10, 0.63
_HAZARD = 0.01
"""A second of upload is taken to risk this times the share that it is of the time left. So even
a user who weighs energy alone sends at a pace."""
_SAFE = 1 - 1e-9


@kernel
def priority_of(network: Network, world: World, task: Record, price: Record) -> float:
    if not world.clock[0].controls & PRIORITY:
        return 1.0
    worth = max(network.users[task.user].time_weight, 1e-3) * 1e9 / task.cycles
    urgency = 1 / max(seconds_left(world, task), 1e-3)
    power = (1 + price.small_first) * math.log(worth) + (1 + price.urgent_first) * math.log(urgency)
    return math.exp(min(max(power, -50.0), 50.0))


@kernel
def scarce_j(energy_j: float, device: Record, price: Record) -> float:
    """What energy from a battery is charged beyond the overhead."""
    if device.battery_j == math.inf:
        return 0.0
    empty = min(1 - (device.charge_j - energy_j) / max(device.battery_j, 1e-99), 1.0)
    return price.energy * (energy_j * empty) + price.joule * energy_j


@kernel
def risk_of(world: World, task: Record, seconds: float, price: Record) -> float:
    used = min(seconds / seconds_left(world, task), 1.0)
    return price.risk * world.clock[0].failure_cost * (used * used) ** 2


@kernel
def _per_joule(network: Network, world: World, task: Record, price: Record) -> float:
    scarce = scarce_j(1e-9, world.devices[task.user], price) * 1e9
    return (1 - network.users[task.user].time_weight + scarce) * (1 + price.thrift)


@kernel
def local_speed(
    network: Network,
    world: World,
    task: Record,
    cycles: float,
    enough_s: float,
    extra: float,
    price: Record,
) -> float:
    """The speed of least cost that ends in time, but no faster than to end in `enough_s`.

    `extra` is the price of the CPU's weighted time."""
    user, device, clock = network.users[task.user], world.devices[task.user], world.clock[0]
    if not clock.controls & LOCAL_HZ:
        return user.local_hz
    queued_s = max(device.free_at_s - clock.now_s, 0.0)
    per_hz = 2 * network.kappa * max(_per_joule(network, world, task, price), 1e-9)
    per_s = user.time_weight * (1 + price.haste)
    best_hz = ((per_s + user.time_weight * extra) / per_hz) ** (1 / 3)
    best_hz = min(best_hz, cycles / max(enough_s - queued_s, 1e-99))
    paid_hz = math.sqrt(device.charge_j / (network.kappa * cycles)) * _SAFE
    needed_hz = cycles / max(seconds_left(world, task) - queued_s, 1e-99)
    return min(max(min(best_hz, paid_hz), needed_hz), user.local_hz)


@kernel
def control_route(
    network: Network,
    world: World,
    task: Record,
    it: Record,
    cost: float,
    upload_prices: tuple[float, float],
    extra: float,
    price: Record,
    decision: Record,
) -> tuple[float, bool]:
    """Set the power, share and speed of a route whose estimate is `it` and whose priced cost is
    `cost`. Return its cost then, and whether anything would fail.

    `upload_prices` are the parts of that cost which go with the upload's time, and its power too.
    """
    user, device, clock = network.users[task.user], world.devices[task.user], world.clock[0]
    weight, left_s = user.time_weight, seconds_left(world, task)
    upload_s, sent_j = it.upload_s, it.energy_j
    # What is left shrinks with the share that is sent.
    cost -= weight * (upload_s + it.execution_s) + clock.failure_cost * it.fails
    cost -= risk_of(world, task, upload_s + it.execution_s, price) + scarce_j(sent_j, device, price)
    if clock.controls & POWER_W:
        decision.power_w, upload_s = _power(
            network, world, task, it, upload_prices, price, decision.link
        )
        sent_j, slower = (
            decision.power_w / network.amplifier_efficiency * upload_s,
            upload_s / it.upload_s,
        )
        cost += (1 - weight) * (sent_j - it.energy_j) + upload_prices[0] * (slower - 1)
        cost += upload_prices[1] * (slower * decision.power_w / user.max_power_w - 1)
    least, fails = math.inf, False
    for index in range(len(_SHARES) if clock.controls & SHARE else 1):
        share, hz, kept_j, kept = _SHARES[index], user.local_hz, 0.0, 0.0
        seconds, cycles = share * (upload_s + it.execution_s), (1 - share) * task.cycles
        if share < 1:
            hz = local_speed(network, world, task, cycles, seconds, extra, price)
            end_s, kept_j, _ = local_run(network, world, task, cycles, hz)
            seconds, kept = max(seconds, end_s - clock.now_s), extra * weight * cycles / hz
        used_j = share * sent_j + kept_j
        is_lost = seconds > left_s or used_j > device.charge_j
        total = share * cost + weight * seconds + (1 - weight) * kept_j + kept
        total += scarce_j(used_j, device, price) + risk_of(world, task, seconds, price)
        total += clock.failure_cost * is_lost
        if total < least:
            least, fails, decision.share = total, is_lost, share
            decision.local_hz = hz if share < 1 and clock.controls & LOCAL_HZ else -1.0
    return least, fails or it.failures > it.fails


@kernel
def _power(
    network: Network,
    world: World,
    task: Record,
    it: Record,
    prices: tuple[float, float],
    price: Record,
    link: int,
) -> tuple[float, float]:
    """The power of least cost among those a few decibels apart, and the upload's time at it."""
    user, left_s = network.users[task.user], seconds_left(world, task)
    per_s = user.time_weight * (1 + price.haste) + prices[0] / it.upload_s
    per_s += _HAZARD * world.clock[0].failure_cost / left_s
    per_w = _per_joule(network, world, task, price) / network.amplifier_efficiency
    per_w += prices[1] / it.upload_s / user.max_power_w
    sinr_per_w = flat(network.gain[task.user])[link - 1] / world.heard_w[link]
    least, best, power_w = math.inf, (user.max_power_w, it.upload_s), user.max_power_w
    for _ in range(_POWERS):
        seconds = task.input_bits / rate_bps(network, power_w * sinr_per_w)
        cost = (per_s + per_w * power_w) * seconds
        if cost < least and 2 * seconds + it.execution_s < left_s:
            least, best = cost, (power_w, seconds)
        power_w = max(power_w * _POWER_STEP, network.min_power_w)
    return best
