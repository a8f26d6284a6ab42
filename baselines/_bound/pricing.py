"""Pricing: the cheapest way to fill one subchannel, given a prize for each user at each server.

A filling has at most one user a server. Its value is its users' floors less their prizes.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from baselines._bound.curves import Curves, floor_at, need_reaching
from mec_env._internal.kernels import NOBODY, Array, Index, entry, insert_ranked, kernel

POOL = 40
"""One search returns this many of the best fillings that it met."""
_WORK_A_CALL = 2_000_000
"""Compiled code sees no clock, so it returns to Python after weighing this many options."""
_UNOPENED = -1
"""The cursor of a node that is yet to be valued."""


class Subchannel(NamedTuple):
    """What does not change between rounds."""

    curves: Curves
    gain: Array
    """(users, servers)."""
    emitted_w: Array
    """(users, servers): the least power of a user sent to that server; 0 if nothing interferes."""
    noise_w: float


class Tree(NamedTuple):
    """A depth-first search that fills server d at depth d."""

    prize: Array
    """(users, servers)."""
    limit_w: Array
    """(users, servers): a user who hears this much there pays its whole prize."""
    tail: Array
    """(servers + 1,): no filling of the servers from d on has a lower value."""
    filling: Array
    """(servers,): each one's user, or NOBODY."""
    heard_w: Array
    """(depths, servers): noise plus the interference of the users placed above each depth."""
    slope: Array
    """(servers,): the least that each placed user pays for one more watt heard."""
    options: Array
    """(depths, servers, width): the users who may still take a server."""
    rises: Array
    """(depths, servers, width): the least that each would add to the value."""
    counts: Array
    """(depths, servers): how many options there are."""
    bound: Array
    """(depths,): a floor under the node's completions that leave its own server empty."""
    cursor: Array
    """(depths,): the next option to try; the last is to leave the server empty."""
    pool: Array
    """(POOL, servers): the best fillings met, in the slots that `slots` ranks."""
    slots: Array
    """(POOL,): the pool's rows, the best filling first."""
    pool_gains: Array
    """(POOL,): their negated values, falling."""


def price(subchannel: Subchannel, prize: Array, deadline: float) -> tuple[float, Array]:
    """Return the least value of any filling, -inf if time runs out, and the best fillings met.

    Servers join one at a time, from the last: each result bounds the next search (Russian dolls).
    """
    servers = prize.shape[1]
    with np.errstate(invalid="ignore"):
        limit_w = need_reaching(subchannel.curves, prize) * subchannel.gain
    limit_w = np.nan_to_num(limit_w, posinf=np.inf)  # An infinite need times no gain counts as 0.
    viable = (limit_w > subchannel.noise_w) & (prize > 0)
    counts = viable.sum(axis=0)
    width = max(1, counts.max())
    viable_first = np.argsort(~viable.T, axis=1, kind="stable")
    tree = _new_tree(prize, limit_w, width)
    for top in reversed(range(servers)):
        tree.counts[top] = counts
        tree.options[top] = viable_first[:, :width]
        tree.heard_w[top] = subchannel.noise_w
        tree.cursor[top] = _UNOPENED
        depth = top
        while depth >= top:
            if time.monotonic() > deadline:
                return -math.inf, tree.pool[:0]
            depth = _explore(subchannel, tree, top, depth)
        tree.tail[top] = -tree.pool_gains[0]
    return tree.tail[0], tree.pool[tree.slots[tree.pool_gains > 0]]


def _new_tree(prize: Array, limit_w: Array, width: int) -> Tree:
    servers = prize.shape[1]
    depths = servers + 1
    return Tree(
        prize=prize,
        limit_w=limit_w,
        tail=np.zeros(depths),
        filling=np.full(servers, NOBODY),
        heard_w=np.zeros((depths, servers)),
        slope=np.zeros(servers),
        options=np.zeros((depths, servers, width), np.int64),
        rises=np.zeros((depths, servers, width)),
        counts=np.zeros((depths, servers), np.int64),
        bound=np.zeros(depths),
        cursor=np.zeros(depths, np.int64),
        pool=np.full((POOL, servers), NOBODY),
        slots=np.arange(POOL),
        pool_gains=np.zeros(POOL),
    )


@entry
def fill_floors(subchannel: Subchannel, fillings: Array, floors: Array) -> None:
    """Add each filling's upload floor to `floors`."""
    for index in range(len(fillings)):
        for server, user in enumerate(fillings[index]):
            heard_w = subchannel.noise_w
            for home, other in enumerate(fillings[index]):
                if other != NOBODY and home != server:
                    heard_w += subchannel.emitted_w[other, home] * subchannel.gain[other, server]
            if user != NOBODY:
                floors[index] += _paid(subchannel, user, server, heard_w)


@kernel
def _paid(subchannel: Subchannel, user: Index, server: int, heard_w: float) -> float:
    """The floor under the user's upload overhead at a server that hears so much."""
    return floor_at(subchannel.curves, user, heard_w / subchannel.gain[user, server])


@entry
def _explore(subchannel: Subchannel, tree: Tree, top: int, depth: int) -> int:
    """Search on from `depth`. Return the depth reached, which is above `top` at the end."""
    work = 0
    while depth >= top and work < _WORK_A_CALL:
        if tree.cursor[depth] == _UNOPENED:
            work += tree.counts[depth].size * tree.options.shape[2]
            if not _open(subchannel, tree, top, depth):
                depth -= 1
                continue
        option = tree.cursor[depth]
        count = tree.counts[depth, depth]
        tree.cursor[depth] += 1
        tree.filling[depth] = NOBODY
        # The search before this one has covered all that leaves `top` empty.
        if option > count or (option == count and depth == top):
            depth -= 1
            continue
        if option < count:
            user = tree.options[depth, depth, option]
            rise = tree.rises[depth, depth, option]
        else:  # The last option leaves the server empty.
            user = NOBODY
            rise = 0.0
        best = -tree.pool_gains[0]
        if tree.bound[depth] + rise < best:
            _descend(subchannel, tree, depth, user)
            depth += 1
    return depth


@kernel
def _descend(subchannel: Subchannel, tree: Tree, depth: int, user: int) -> None:
    """Give this depth's server to a user, or to NOBODY, and let the other servers hear it."""
    tree.filling[depth] = user
    tree.cursor[depth + 1] = _UNOPENED
    power_w = 0.0 if user == NOBODY else subchannel.emitted_w[user, depth]
    for server in range(len(tree.filling)):
        # A factor in place of an `if` lets this loop run on vector registers.
        added_w = power_w * subchannel.gain[user, server] * (server != depth)
        tree.heard_w[depth + 1, server] = tree.heard_w[depth, server] + added_w


@kernel
def _open(subchannel: Subchannel, tree: Tree, top: int, depth: int) -> bool:
    """Value a new node and weigh its options. Return whether a better filling may lie below it."""
    value = _value(subchannel, tree, top, depth)
    servers = len(tree.filling)
    is_new_filling = depth > top and tree.filling[depth - 1] != NOBODY
    if is_new_filling and -value > tree.pool_gains[POOL - 1]:
        # It takes the place of the pool's worst.
        slot = tree.slots[POOL - 1]
        insert_ranked(tree.slots, tree.pool_gains, np.int64(POOL), slot, -value)
        for server in range(servers):
            tree.pool[slot, server] = tree.filling[server]
    best = -tree.pool_gains[0]
    if depth == servers or (depth > top and value + tree.tail[depth] >= best):
        return False
    least_rise_here = _weigh(subchannel, tree, top, depth, depth)
    least_rise_below = 0.0
    for server in range(depth + 1, servers):
        least_rise_below += _weigh(subchannel, tree, top, depth, server)
    tree.bound[depth] = value + least_rise_below
    tree.cursor[depth] = 0
    return tree.bound[depth] + least_rise_here < best


@kernel
def _value(subchannel: Subchannel, tree: Tree, top: int, depth: int) -> float:
    """The value of the users placed so far; infinite if one of them is better left out."""
    value = 0.0
    for server in range(top, depth):
        user = tree.filling[server]
        heard_w = tree.heard_w[depth, server]
        tree.slope[server] = 0.0
        if user != NOBODY:
            surplus = tree.prize[user, server] - _paid(subchannel, user, server, heard_w)
            room_w = tree.limit_w[user, server] - heard_w
            if surplus <= 0 or room_w <= 0:
                return math.inf
            tree.slope[server] = surplus / room_w
            value -= surplus
    return value


@kernel
def _weigh(subchannel: Subchannel, tree: Tree, top: int, depth: int, server: int) -> float:
    """Keep what remains of the parent's options for a server. Return their least rise, or 0."""
    parent = max(depth - 1, top)
    placed = tree.filling[parent] if depth > top else NOBODY
    heard_w = tree.heard_w[depth, server]
    kept = 0
    least = 0.0
    for option in range(tree.counts[parent, server]):
        user = np.uint64(tree.options[parent, server, option])
        if np.int64(user) == placed or heard_w >= tree.limit_w[user, server]:
            continue
        harm = 0.0
        for victim in range(np.uint64(top), np.uint64(depth)):
            harm += tree.slope[victim] * subchannel.gain[user, victim]
        rise = _paid(subchannel, user, server, heard_w) - tree.prize[user, server]
        rise += harm * subchannel.emitted_w[user, server]
        tree.options[depth, server, kept] = user
        tree.rises[depth, server, kept] = rise
        kept = kept + 1
        least = min(least, rise)
    tree.counts[depth, server] = kept
    return least
