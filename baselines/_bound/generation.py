"""Column generation: alternate between the master's prices and the subchannels' best fillings."""

import math
import time

import numpy as np

from baselines._bound.curves import tabulate
from baselines._bound.master import Master, Prices
from baselines._bound.matching import matching_bound
from baselines._bound.pricing import Subchannel, fill_floors, price
from baselines._policies.search import Search
from baselines._policies.upload_floors import least_powers
from mec_env import Instance
from mec_env._internal.kernels import Array, charged_plan, network_of
from mec_env._internal.support import NOT_NEGATIVE, number

TOLERANCE = 2e-4
"""The work ends once no prices could raise the bound by more than this share."""
ROUNDING = 1e-9
"""The result is lowered by this share of the all-local overhead, far more than rounding can add."""
_MAX_LINKS = 1000
"""Beyond this, pricing cannot finish a round, and its tables would only fill the memory."""


def certified_bound(instance: Instance, time_limit_s: float | None) -> float:
    network = network_of(instance)
    limit_s = (
        math.inf if time_limit_s is None else number("time_limit_s", time_limit_s, NOT_NEGATIVE)
    )
    deadline = time.monotonic() + limit_s
    best = matching_bound(network)
    if network.gain[0].size <= _MAX_LINKS and time.monotonic() < deadline:
        best = max(best, _generate_columns(instance, deadline))
    return max(best - ROUNDING * float(instance.local_overhead.sum()), 0.0)


def _generate_columns(instance: Instance, deadline: float) -> float:
    network = network_of(instance)
    curves = tabulate(network)
    emitted_w = least_powers(network) * network.interference
    subchannels = [
        Subchannel(curves, network.gain[:, :, s].copy(), emitted_w[:, :, s].copy(), network.noise_w)
        for s in range(instance.num_subchannels)
    ]
    master = Master(network)

    def add(index: int, fillings: Array) -> None:
        floors = np.zeros(len(fillings))
        fill_floors(subchannels[index], fillings, floors)
        master.add(index, fillings, floors)

    def bound_at(prices: Prices) -> float:
        prizes = master.prizes(prices)
        floors = 0.0
        for index, subchannel in enumerate(subchannels):
            floor, fillings = price(subchannel, prizes, deadline)
            add(index, fillings)
            floors += floor
        return master.bound(prices, floors)

    for seed in range(10):  # Good solutions give the master sensible prices from the start.
        if time.monotonic() < deadline:
            action = Search(moves=500 * min(instance.num_users, 40), seed=seed).decide(instance)
            for index, filling in enumerate(charged_plan(instance, action).holder):
                add(index, filling[None])
    centre = master.first_prices()
    best = bound_at(centre)
    while time.monotonic() < deadline and (solved := master.solve(deadline - time.monotonic())):
        ceiling, prices = solved
        if ceiling - best <= TOLERANCE * abs(ceiling):
            break
        # The master's prices swing wildly, so pricing is first asked about a point near the best.
        known = len(master)
        for trial in (centre.toward(prices, 0.3), prices):
            if (bound := bound_at(trial)) > best:
                centre = trial
                best = bound
            if len(master) > known:
                break
        else:
            break
    return best
