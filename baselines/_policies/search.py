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

# The rest are our choices. Temperatures and the margin are in units of the present overhead per
# user, so that they suit any scenario.
_HOT = 0.18
_COLD = 0.03
"""The temperature falls from hot to cold, by the same factor at every move."""
_MARGIN = 0.15
"""How much better than its movers' own costs suggest a move may turn out."""
_LOCAL_SHARE = 0.03
"""This share of the moves sends a user local."""
_SWAP_SHARE = 0.4
"""This share of the displaced users takes the link that the first mover left."""
_REACH = 4.5
_BEND = 1.25
_TAIL_POWER = 8
"""These three turn a uniform draw into the rank of a link. Half of the links tried are among a
user's best three, and a quarter beyond its best seven. The tail lets any link come up."""

# The columns of `Annealing.chain`.
_MOVER = 0
_OLD_LINK = 1


class Annealing(NamedTuple):
    ranked: Array
    """(users, links): each user's links by falling gain."""
    stream: Array
    """The state of the random numbers."""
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
        plan = charged_plan(instance, self._first_action(instance))
        gain_by_link = network.gain.reshape(users, -1)
        state = Annealing(
            ranked=1 + np.argsort(-gain_by_link, axis=1, kind="stable"),
            stream=new_stream(np.random.default_rng(self._seed)),
            heard_w=np.zeros(1 + servers * subchannels),
            cpu=np.zeros(servers),
            chain=np.zeros((MAX_CHAIN, 2), np.int64),
            upload=np.zeros(subchannels),
            best=plan.link.copy(),
        )
        moves = MOVES_PER_USER * users if self._moves is None else self._moves
        anneal(network, plan, state, moves)
        return state.best

    def _first_action(self, instance: Instance) -> Array:
        if self._start is None:
            return np.full(instance.num_users, LOCAL, np.int64)
        if hasattr(self._start, "decide"):
            links, _caps = links_and_caps(self._start.decide(instance))
            return links
        return self._start


@entry
def anneal(network: Network, plan: Plan, state: Annealing, moves: int) -> None:
    """Try so many moves from the plan, and leave the best action met in `state.best`."""
    best = total_overhead(network, plan)
    fall_back(network, plan)  # Sums that hold one ruinous link would lose all precision.
    for subchannel in range(len(state.upload)):
        state.upload[subchannel] = 0.0  # Any number but NaN has `_accept` price the subchannel.
    total = _accept(network, plan, state)
    heat = _HOT
    cooling = (_COLD / _HOT) ** (1 / max(moves, 1))
    for _ in range(moves):
        heat *= cooling
        length = _propose(network, plan, state)
        unit = total / len(network.users)
        # Metropolis's rule: a rise passes with the chance exp(-rise / temperature).
        allowed = -heat * unit * math.log(uniform(state.stream))
        if length > 0 and _passes(network, plan, state, length, allowed, _MARGIN * unit):
            total = _accept(network, plan, state)
        else:
            _undo(plan, state, length)
        if total < best:
            best = total
            for user in range(len(state.best)):
                state.best[user] = plan.link[user]


@kernel
def _propose(network: Network, plan: Plan, state: Annealing) -> int:
    """Make a move in the plan, note it in `state.chain`, and return how many users it moves.

    One user takes a new link. Whoever it displaces swaps with it, goes local or displaces another
    in turn.
    """
    stream = state.stream
    user = below(stream, len(network.users))
    vacated = plan.link[user]
    link = LOCAL if uniform(stream) < _LOCAL_SHARE else _favoured(state, user)
    if link == vacated:
        return 0
    state.chain[0, _MOVER] = user
    state.chain[0, _OLD_LINK] = vacated
    put(plan, user, LOCAL)
    for length in range(1, MAX_CHAIN + 1):
        displaced = _in_the_way(network, plan, stream, link)
        if displaced == NOBODY:
            put(plan, user, link)
            return length
        moved_before = displaced == state.chain[0, _MOVER]
        if length == MAX_CHAIN or moved_before:
            return length  # The last one stays local.
        state.chain[length, _MOVER] = displaced
        state.chain[length, _OLD_LINK] = plan.link[displaced]
        put(plan, displaced, LOCAL)
        put(plan, user, link)
        user = displaced
        link = vacated if uniform(stream) < _SWAP_SHARE else _favoured(state, user)
    return MAX_CHAIN


@kernel
def _favoured(state: Annealing, user: int) -> int:
    """A link of the user's, the stronger the likelier. Any may come up."""
    chance = uniform(state.stream)
    rank = int(_REACH * chance / (_BEND - chance) / (1 - chance**_TAIL_POWER))
    return state.ranked[user, np.uint32(rank) % np.uint32(state.ranked.shape[1])]


@kernel
def _in_the_way(network: Network, plan: Plan, stream: Array, link: int) -> int:
    """The link's holder; or, if it is free but its server is full, any user of that server."""
    holder = holder_of(plan, link)
    if link != LOCAL and holder == NOBODY:
        server, _ = ends_of(plan, link)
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
    # First test: the movers' own costs, as if the move emptied the dearest server that they leave.
    rise = 0.0
    own_rise = 0.0
    cpu_relief = 0.0
    for index in range(length):
        user = state.chain[index, _MOVER]
        old_link = state.chain[index, _OLD_LINK]
        mover = network.users[user]
        bill = plan.bills[user]
        is_local = np.int64(plan.link[user] == LOCAL)
        was_local = np.int64(old_link == LOCAL)
        rise += mover.local_overhead * (is_local - was_local)
        if old_link != LOCAL:
            own_rise -= overhead_per_s(network, mover, bill.power_w) * bill.upload_s
            old_server, _ = ends_of(plan, old_link)
            cpu_relief = max(cpu_relief, state.cpu[old_server])
        if plan.link[user] != LOCAL:
            own_rise += _estimate_upload(network, plan, state, length, user)
    if rise + own_rise > allowed + margin + cpu_relief:
        return False

    # Second test: the same, with the true change in the servers' CPU overhead.
    for server in range(len(state.cpu)):
        rise += cpu_overhead(network, plan, server) - state.cpu[server]
    if rise + own_rise > allowed + margin:
        return False

    # Third test: the exact rise, with every subchannel that the move touches priced anew.
    for subchannel in range(len(state.upload)):
        state.upload[subchannel] = math.nan
    for index in range(length):
        user = state.chain[index, _MOVER]
        for link in (state.chain[index, _OLD_LINK], plan.link[user]):
            if link == LOCAL:
                continue
            _, subchannel = ends_of(plan, link)
            if math.isnan(state.upload[subchannel]):
                _senders, upload = transmit(network, plan, subchannel)
                state.upload[subchannel] = upload
                rise += upload - plan.upload[subchannel]
    return rise < allowed


@kernel
def _estimate_upload(
    network: Network, plan: Plan, state: Annealing, length: int, user: int
) -> float:
    """A mover's upload overhead if, of the interference, only the movers' old share changed."""
    server, subchannel = ends_of(plan, plan.link[user])
    heard_w = state.heard_w[plan.link[user]]
    for index in range(length):
        other = state.chain[index, _MOVER]
        old_link = state.chain[index, _OLD_LINK]
        if old_link != LOCAL:
            old_server, old_subchannel = ends_of(plan, old_link)
            was_heard = (old_subchannel == subchannel) & (old_server != server)
            # A factor in place of an `if`, whose outcome the processor could not predict.
            old_power_w = was_heard * plan.bills[other].power_w
            heard_w -= old_power_w * network.gain[other, server, subchannel]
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
    """Take back the move on trial. All movers leave first, since one may hold another's link."""
    for index in range(length):
        put(plan, state.chain[index, _MOVER], LOCAL)
    for index in range(length):
        put(plan, state.chain[index, _MOVER], state.chain[index, _OLD_LINK])
