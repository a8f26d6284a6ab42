"""The optimum of a small instance, by branch and bound."""

import math
from typing import NamedTuple

import numpy as np

from baselines._policies.base import Policy
from baselines._policies.search import Search
from baselines._policies.upload_floors import hear_least, least_powers, upload_floor
from mec_env import Instance, evaluate
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Plan,
    added_cpu_overhead,
    cpu_overhead,
    ends_of,
    entry,
    has_room,
    insert_ranked,
    is_open,
    kernel,
    network_of,
    new_plan,
    put,
    seats_left,
    total_overhead,
    transmit,
)
from mec_env._internal.support import POSITIVE, number

MAX_ASSIGNMENTS = 1e14
"""It admits nine users on the default network. The count is only a rough guide to the time."""
_NODES_A_CALL = 100_000
"""Compiled code cannot be interrupted, so it returns to Python this often."""
_MOVES_PER_PAIR = 100
"""The first incumbent comes from `search`, with so many moves for each pair of users. It is our
choice, and changes the time but never the least overhead."""
_UNTRIED = -1
"""A depth's choice before its first, which is LOCAL."""


class Tree(NamedTuple):
    """A depth-first search in which the user `order[d]` chooses at depth d."""

    order: Array
    """(users,): the user who chooses at each depth."""
    choice: Array
    """(users,): the link last tried at each depth."""
    least_w: Array
    """(users, servers, subchannels): from `least_powers`."""
    heard_w: Array
    """(subchannels, servers): the least noise plus interference that the decided users leave."""
    hopefuls: Array
    """(users,): the undecided users, by falling saving."""
    savings: Array
    """(users,): the most that each of those could save by offloading."""
    seats: Array
    """(users,): the server of each free seat, the least crowded first."""
    crowding: Array
    """(users,): what each of those seats adds to a saving, which is 0 or less."""
    best: Array
    """(users,): the best action so far."""


class Exact(Policy):
    """The true optimum. It refuses an instance with more than `max_assignments` assignments."""

    def __init__(self, max_assignments: float = MAX_ASSIGNMENTS) -> None:
        self._max_assignments = number("max_assignments", max_assignments, POSITIVE)

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        users, servers, subchannels = network.gain.shape
        if _more_assignments_than(self._max_assignments, users, servers * subchannels):
            raise ValueError(
                f"exact cannot solve {users} users on {servers * subchannels} links: there are "
                f"over {self._max_assignments:g} assignments; use search, or raise max_assignments"
            )
        best = Search(moves=_MOVES_PER_PAIR * users**2).decide(instance)
        outcome = evaluate(instance, best)
        tree = Tree(
            # Deciding first the users with most at stake makes the bounds bite early.
            order=np.argsort(outcome.user_overhead - instance.local_overhead, kind="stable"),
            choice=np.full(users, _UNTRIED),
            least_w=least_powers(network),
            heard_w=np.empty((subchannels, servers)),
            hopefuls=np.empty(users, np.int64),
            savings=np.empty(users),
            seats=np.empty(users, np.int64),
            crowding=np.empty(users),
            best=best,
        )
        plan = new_plan(network.gain.shape)
        depth = 0
        overhead = outcome.overhead
        while depth >= 0:
            depth, overhead = _branch(network, plan, tree, depth, overhead)
        return tree.best


def _more_assignments_than(limit: float, users: int, links: int) -> bool:
    total = 0
    for offloaded in range(min(users, links) + 1):
        total += math.comb(users, offloaded) * math.perm(links, offloaded)
        if total > limit:
            return True
    return False


@entry
def _branch(
    network: Network, plan: Plan, tree: Tree, depth: int, incumbent: float
) -> tuple[int, float]:
    """Go on from `depth`. Return the depth reached, -1 at the end, and the best overhead."""
    for _ in range(_NODES_A_CALL):
        user = tree.order[depth]
        put(plan, user, LOCAL)
        tree.choice[depth] += 1
        link = tree.choice[depth]
        if link > plan.holder.size:  # This user has tried every link, so go back up.
            tree.choice[depth] = _UNTRIED
            depth -= 1
            if depth < 0:
                break
            continue
        if link != LOCAL:
            server, subchannel = ends_of(plan, link)
            if not is_open(network, plan, server, subchannel):
                continue
            put(plan, user, link)
        if _floor(network, plan, tree, depth + 1) >= incumbent:
            continue
        if depth + 1 < len(tree.order):
            depth += 1
            continue
        # Everyone has chosen, so the plan can be priced exactly.
        for subchannel in range(len(plan.holder)):
            _senders, upload = transmit(network, plan, subchannel)
            plan.upload[subchannel] = upload
        if total_overhead(network, plan) < incumbent:
            incumbent = total_overhead(network, plan)
            for user in range(len(tree.best)):
                tree.best[user] = plan.link[user]
    return depth, incumbent


@kernel
def _floor(network: Network, plan: Plan, tree: Tree, decided: int) -> float:
    """No completion of the plan costs less: later users only add interference and load."""
    total = 0.0
    for subchannel in range(len(plan.holder)):
        hear_least(network, plan, tree.least_w, subchannel, tree.heard_w[subchannel])
    for server in range(len(network.servers)):
        total += cpu_overhead(network, plan, server)
    for user in range(len(network.users)):
        if plan.link[user] == LOCAL:
            total += network.users[user].local_overhead
        else:
            server, subchannel = ends_of(plan, plan.link[user])
            quality = network.gain[user, server, subchannel] / tree.heard_w[subchannel, server]
            total += upload_floor(network, network.users[user], quality)
    if decided == len(tree.order):
        return total
    # The undecided users were counted as local. At best, the largest savings get the best seats.
    count = 0
    for user in tree.order[decided:]:
        saving = _most_saving(network, plan, tree, user)
        count = insert_ranked(tree.hopefuls, tree.savings, count, user, saving)
    free_seats = _rank_seats(network, plan, tree, decided)
    for rank in range(min(count, free_seats)):
        total -= max(tree.savings[rank] + tree.crowding[rank], 0.0)
    return total


@kernel
def _rank_seats(network: Network, plan: Plan, tree: Tree, decided: int) -> int:
    """Rank the free seats by `crowding`, and count them.

    A saving assumes that no other undecided user joins the server. Each one who does takes at
    least `pair_cycles` from it, so a server's k-th free seat has a crowding of -k times that.
    """
    least_claim = np.inf
    least_need = np.inf
    for user in tree.order[decided:]:
        least_claim = min(least_claim, network.users[user].cpu_claim)
        least_need = min(least_need, network.users[user].cpu_need)
    pair_cycles = 2 * least_claim * least_need
    count = 0
    for server in range(len(network.servers)):
        for seat in range(seats_left(network, plan, server)):
            crowding = -seat * pair_cycles / network.servers[server].server_hz
            count = insert_ranked(tree.seats, tree.crowding, count, server, crowding)
    return count


@kernel
def _most_saving(network: Network, plan: Plan, tree: Tree, user: int) -> float:
    """The most that an undecided user can save by offloading."""
    most = 0.0
    for server in range(len(network.servers)):
        quality = 0.0
        for subchannel in range(len(plan.holder)):
            if plan.holder[subchannel, server] == NOBODY:
                gain = network.gain[user, server, subchannel]
                quality = max(quality, gain / tree.heard_w[subchannel, server])
        if quality > 0 and has_room(network, plan, server):
            paid = upload_floor(network, network.users[user], quality)
            paid += added_cpu_overhead(network, plan, user, server)
            most = max(most, network.users[user].local_overhead - paid)
    return most
