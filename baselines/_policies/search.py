"""Simulated annealing over ejection chains."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines._policies.base import Policy, links_and_caps
from mec_env import Instance
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Plan,
    below,
    charge_upload,
    charged_plan,
    cpu_overhead,
    ends_of,
    entry,
    fall_back,
    has_room,
    holder_of,
    kernel,
    network_of,
    new_stream,
    overhead_per_s,
    put,
    sense,
    total_overhead,
    transmit,
    uniform,
    upload_overhead,
)
from mec_env._internal.support import Range, number, seed_of

MOVES_PER_USER = 2000
MAX_CHAIN = 3
"""A move relocates at most this many users."""
_MOVES = Range("a whole number of at least 0", 0, 2**53, whole=True)


# Temperatures and the margin are in units of the present overhead per user.
_HOT = 0.18
_COLD = 0.03
_MARGIN = 0.15
"""How much better than its movers' own costs suggest a move may turn out."""
_LOCAL_SHARE = 0.03
_SWAP_SHARE = 0.4
_REACH = 4.5
"""Half of the links tried are among a user's best three, and a quarter beyond its best seven."""


class Annealing(NamedTuple):
    ranked: Array
    """(users, links): each user's links by falling gain."""
    stream: Array
    heard_w: Array
    """By link: noise plus interference in the accepted plan."""
    cpu: Array
    """(servers,): their CPU overhead in the accepted plan."""
    chain: Array
    """(MAX_CHAIN, 2): the users of the move on trial, and the links that they had."""
    upload: Array
    """(subchannels,): their upload overhead under the move on trial; NaN if it leaves them be."""
    best: Array
    """(users,): the best action so far."""


class Search(Policy):
    """An anytime solver. The same budget and seed give the same action, never worse than `start`.

    `moves` is the budget; by default 2,000 for each user. `start` is a policy or an action.
    """

    def __init__(self, moves: int | None = None, seed: int = 0, start: Any = None) -> None:
        self._moves = None if moves is None else number("moves", moves, _MOVES)
        self._seed = seed_of(seed)
        self._start = start

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        users, servers, subchannels = network.gain.shape
        start = np.zeros(users, np.int64) if self._start is None else self._start
        start = links_and_caps(start.decide(instance))[0] if hasattr(start, "decide") else start
        plan = charged_plan(instance, start)
        state = Annealing(
            1 + np.argsort(-network.gain.reshape(users, -1), axis=1, kind="stable"),
            new_stream(np.random.default_rng(self._seed)),
            np.zeros(1 + servers * subchannels),
            np.zeros(servers),
            np.zeros((MAX_CHAIN, 2), np.int64),
            np.zeros(subchannels),
            plan.link.copy(),
        )
        moves = MOVES_PER_USER * users if self._moves is None else self._moves
        anneal(network, plan, state, moves)
        return state.best


@entry
def anneal(network: Network, plan: Plan, state: Annealing, moves: int) -> None:
    best = total_overhead(network, plan)
    fall_back(network, plan)  # Sums that hold one ruinous link would lose all precision.
    for subchannel in range(len(state.upload)):
        state.upload[subchannel] = 0.0
    total = _accept(network, plan, state)
    heat = _HOT
    cooling = (_COLD / _HOT) ** (1 / max(moves, 1))
    for _ in range(moves):
        heat *= cooling
        length = _propose(network, plan, state)
        unit = total / len(network.users)
        allowed = -heat * unit * math.log(uniform(state.stream))
        if length and _passes(network, plan, state, length, allowed, _MARGIN * unit):
            total = _accept(network, plan, state)
        else:
            _undo(plan, state, length)
        if total < best:
            best = total
            for user in range(len(state.best)):
                state.best[user] = plan.link[user]


@kernel
def _propose(network: Network, plan: Plan, state: Annealing) -> int:
    """Move a user; whoever it displaces swaps with it, goes local or displaces another in turn."""
    stream = state.stream
    user = below(stream, len(network.users))
    vacated = plan.link[user]
    link = LOCAL if uniform(stream) < _LOCAL_SHARE else _favoured(state, user)
    if link == vacated:
        return 0
    state.chain[0, 0] = user
    state.chain[0, 1] = vacated
    put(plan, user, LOCAL)
    for length in range(1, MAX_CHAIN + 1):
        displaced = _in_the_way(network, plan, stream, link)
        if displaced == NOBODY:
            put(plan, user, link)
            return length
        moved_before = displaced == state.chain[0, 0]
        if length == MAX_CHAIN or moved_before:
            return length  # The last one stays local.
        state.chain[length, 0] = displaced
        state.chain[length, 1] = plan.link[displaced]
        put(plan, displaced, LOCAL)
        put(plan, user, link)
        user = displaced
        link = vacated if uniform(stream) < _SWAP_SHARE else _favoured(state, user)
    return MAX_CHAIN


@kernel
def _favoured(state: Annealing, user: int) -> int:
    """A link of the user's, the stronger the likelier. Any may come up."""
    chance = uniform(state.stream)
    rank = int(_REACH * chance / (1.25 - chance) / (1 - chance**8))
    return state.ranked[user, np.uint32(rank) % np.uint32(state.ranked.shape[1])]


@kernel
def _in_the_way(network: Network, plan: Plan, stream: Array, link: int) -> int:
    """The link's holder; or, if it is free but its server is full, any user of that server."""
    holder = holder_of(plan, link)
    if link != LOCAL and holder == NOBODY:
        server = ends_of(plan, link)[0]
        while holder == NOBODY and not has_room(network, plan, server):
            holder = plan.holder[below(stream, len(plan.holder)), server]
    return holder


@kernel
def _passes(
    network: Network, plan: Plan, state: Annealing, length: int, allowed: float, margin: float
) -> bool:
    """Whether the move on trial raises the total by less than `allowed`.

    Most fail on an estimate of what the movers themselves would pay, before any is priced in full.
    """
    rise = 0.0
    own_rise = 0.0
    cpu_relief = 0.0
    for index in range(length):
        user = state.chain[index, 0]
        old = state.chain[index, 1]
        mover = network.users[user]
        bill = plan.bills[user]
        rise += mover.local_overhead * ((plan.link[user] == LOCAL) - np.int64(old == LOCAL))
        if old != LOCAL:
            own_rise -= overhead_per_s(network, mover, bill.power_w) * bill.upload_s
            cpu_relief = max(cpu_relief, state.cpu[ends_of(plan, old)[0]])
        if plan.link[user] != LOCAL:
            own_rise += _estimate_upload(network, plan, state, length, user)
    if rise + own_rise > allowed + margin + cpu_relief:
        return False
    for server in range(len(state.cpu)):
        rise += cpu_overhead(network, plan, server) - state.cpu[server]
    if rise + own_rise > allowed + margin:
        return False
    for subchannel in range(len(state.upload)):
        state.upload[subchannel] = math.nan
    for index in range(length):
        for link in (state.chain[index, 1], plan.link[state.chain[index, 0]]):
            subchannel = ends_of(plan, max(link, 1))[1]
            if link != LOCAL and math.isnan(state.upload[subchannel]):
                state.upload[subchannel] = transmit(network, plan, subchannel)[1]
                rise += state.upload[subchannel] - plan.upload[subchannel]
    return rise < allowed


@kernel
def _estimate_upload(
    network: Network, plan: Plan, state: Annealing, length: int, user: int
) -> float:
    """A mover's upload overhead if, of the interference, only the movers' old share changed."""
    server, subchannel = ends_of(plan, plan.link[user])
    heard_w = state.heard_w[plan.link[user]]
    for index in range(length):
        other = state.chain[index, 0]
        old = state.chain[index, 1]
        if old != LOCAL:
            old_server, old_subchannel = ends_of(plan, old)
            leaves = (old_subchannel == subchannel) & (old_server != server)
            heard_w -= leaves * plan.bills[other].power_w * network.gain[other, server, subchannel]
    quality = network.gain[user, server, subchannel] / max(heard_w, network.noise_w)
    mover = network.users[user]
    # The rate of full power at the energy of the least never overprices a user who saves power.
    sinr = mover.max_power_w * quality
    power_w = mover.max_power_w if sinr <= mover.full_power_sinr else network.min_power_w
    return upload_overhead(network, mover, power_w, sinr)


@kernel
def _accept(network: Network, plan: Plan, state: Annealing) -> float:
    """Bring the records up to the move on trial, and return the new total."""
    for subchannel in range(len(state.upload)):
        if not math.isnan(state.upload[subchannel]):
            count = charge_upload(network, plan, subchannel)
            sense(network, plan, subchannel, count, state.heard_w)
    for server in range(len(state.cpu)):
        state.cpu[server] = cpu_overhead(network, plan, server)
    return total_overhead(network, plan)


@kernel
def _undo(plan: Plan, state: Annealing, length: int) -> None:
    for index in range(length):
        put(plan, state.chain[index, 0], LOCAL)
    for index in range(length):
        put(plan, state.chain[index, 0], state.chain[index, 1])
