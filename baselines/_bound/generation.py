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

# The rest are our choices. They change how soon the bound is tight, and never whether it holds.
_FIRST_SOLUTIONS = 10
"""So many short runs of `search` give the master its first fillings."""
_MOVES_PER_USER = 500
_MOST_USERS_COUNTED = 40
"""A run's moves stop growing at so many users, which keeps it short on a large network."""
_SMOOTHING_STEP = 0.3
"""Pricing is first asked about a point this share of the way from the best prices to the latest."""


def certified_bound(instance: Instance, time_limit_s: float | None) -> float:
    """The better of the matching bound and the best that column generation reaches in time."""
    network = network_of(instance)
    limit_s = math.inf
    if time_limit_s is not None:
        limit_s = number("time_limit_s", time_limit_s, NOT_NEGATIVE)
    deadline = time.monotonic() + limit_s
    best = matching_bound(network)
    links = instance.num_servers * instance.num_subchannels
    if links <= _MAX_LINKS and time.monotonic() < deadline:
        best = max(best, _generate_columns(instance, deadline))
    return max(best - ROUNDING * float(instance.local_overhead.sum()), 0.0)


def _generate_columns(instance: Instance, deadline: float) -> float:
    """The best Lagrangian bound among the prices that are tried before the deadline."""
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
        """Price every subchannel, and give the master the fillings that this finds."""
        prizes = master.prizes(prices)
        floors = 0.0
        for index, subchannel in enumerate(subchannels):
            floor, fillings = price(subchannel, prizes, deadline)
            add(index, fillings)
            floors += floor
        return master.bound(prices, floors)

    # Good solutions give the master sensible prices from the start.
    moves = _MOVES_PER_USER * min(instance.num_users, _MOST_USERS_COUNTED)
    for seed in range(_FIRST_SOLUTIONS):
        if time.monotonic() < deadline:
            action = Search(moves=moves, seed=seed).decide(instance)
            for index, filling in enumerate(charged_plan(instance, action).holder):
                add(index, filling[None])

    best_prices = master.first_prices()
    best = bound_at(best_prices)
    while time.monotonic() < deadline:
        solved = master.solve(deadline - time.monotonic())
        if solved is None:
            break
        ceiling, prices = solved
        if ceiling - best <= TOLERANCE * abs(ceiling):
            break
        # The master's prices swing wildly, so pricing is first asked about a point near the best.
        known_fillings = len(master)
        for trial in (best_prices.toward(prices, _SMOOTHING_STEP), prices):
            bound = bound_at(trial)
            if bound > best:
                best_prices = trial
                best = bound
            if len(master) > known_fillings:
                break
        if len(master) == known_fillings:  # The master would only propose the same prices again.
            break
    return best
