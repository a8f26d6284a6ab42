"""Rules on the environment's estimates: `greedy` is myopic, and `priced` charges for the future."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy, offered
from mec_env._internal.environments import WAIT, Episodes, Offers, World, decide
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Periods,
    Plan,
    Record,
    entry,
    kernel,
    record,
)
from mec_env._internal.support import NOT_NEGATIVE, known, number


class Prices(NamedTuple):
    """What `priced` adds to an estimated cost. The first six grow with the offered load."""

    upload: float = 8.39
    """For each unit of its own upload overhead: a long upload will be in others' way."""
    upload_harm: float = 6.51
    """For each unit added to uploads under way, which will then be in the way for longer too."""
    execution_harm: float = 4.59
    """For each unit added to the server's other tasks."""
    noise: float = 0.318
    """For each unit of the noise that later uploads would hear."""
    demand: float = 1.08
    """For each unit of execution at a server, times the demand for that server."""
    local: float = 0.0957
    """For each unit of weighted time on the user's own CPU."""
    energy: float = 150.0
    """For each joule, times the share of the battery that would then be empty."""
    wait: float = 9.08
    """Waiting costs this many times the task's execution alone on an average server; plus..."""
    wait_upload: float = 11.1
    """...this many times its upload on its best link without interference; plus..."""
    wait_age: float = 10.5
    """...this for each second that it has waited, times its time weight."""


class Priced(DynamicPolicy):
    """The least estimated cost, with prices on what it does to later tasks.

    This is in the spirit of drift-plus-penalty. `mec-hetnet tune` finds prices for any setting.
    """

    options: tuple[str, ...] = Prices._fields

    def __init__(self, **prices: float) -> None:
        self.prices = Prices(
            **{
                known("price", k, self.options): number(k, v, NOT_NEGATIVE)
                for k, v in prices.items()
            }
        )

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        prices, present = np.array(self.prices, float).view(_PRICES), offered(batch, None)
        return lambda: batch.run(_choose, present().offers, prices, batch.decisions)


class Greedy(Priced):
    """The least estimated cost to the tasks that are present. It waits only to avoid a failure."""

    options = ()

    def __init__(self) -> None:
        self.prices = Prices(*[0.0] * len(Prices._fields))._replace(wait=1e99)


_PRICES = record(*Prices._fields)


@entry
def _choose(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    offers: Offers,
    prices: Array,
    decisions: Array,
) -> None:
    price = prices[0]
    for i in range(first, stop):
        clock, estimates, decision = worlds.clock[i, 0], offers.estimates[i], decisions[i, 0]
        decide(decision, LOCAL, NOBODY)
        if clock.user == NOBODY:
            continue
        device, waiting = worlds.devices[i, clock.user], estimates[len(estimates) - 1]
        load, least = offers.gauge[i, 0].offered_load, math.inf
        for action in range(offers.menu.shape[2] - 1):
            route = offers.menu[i, 0, action]
            if route.link == LOCAL and action > 0:
                break
            it = estimates[route.link]
            if route.link == LOCAL:
                later = price.local * it.execution
            else:
                demand = offers.demand[i, route.host]
                later = _later_cost(price, it) + price.demand * demand * waiting.execution
            cost = it.cost + load * later + price.energy * _scarce_j(it, device)
            if cost < least:
                least = cost
                decide(decision, route.link, route.host)
        age_s = clock.now_s - worlds.tasks[i, device.oldest].arrival_s
        patience = price.wait * waiting.execution + price.wait_upload * waiting.quiet_upload
        patience += price.wait_age * age_s * periods.users[i, clock.user].time_weight
        fails = estimates[decision.link].failures > 0
        if not waiting.failures and (fails or patience < least):
            decide(decision, WAIT, NOBODY)


@kernel
def _later_cost(price: Record, it: Record) -> float:
    uploads = price.upload * it.upload + price.upload_harm * it.upload_harm
    return uploads + price.execution_harm * it.execution_harm + price.noise * it.noise


@kernel
def _scarce_j(it: Record, device: Record) -> float:
    if device.battery_j == math.inf:
        return 0.0
    return it.energy_j * min(
        1 - (device.charge_j - it.energy_j) / max(device.battery_j, 1e-99), 1.0
    )
