"""hJTORA, after Tran and Pompili (arXiv 1705.00704): local search by removals and exchanges.

It follows the outline of public third-party implementations, not the original paper, and minimises
this problem's overhead where the original maximises a relative utility.
"""

from typing import NamedTuple

import numpy as np

from baselines._policies.base import Policy
from baselines._policies.upload_floors import hear_least, least_powers, upload_floor
from mec_env import Instance
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Plan,
    cpu_overhead,
    ends_of,
    entry,
    has_room,
    inlined,
    kernel,
    marginal_gain,
    move,
    network_of,
    new_plan,
    put,
    total_overhead,
    transmit,
)

THRESHOLD = 1e-6
"""A move must lower the total overhead by more than this share of it."""
_ROUNDING = 1e-7
"""The screen overstates a subchannel's upload overhead by this share, more than rounding loses."""


class Screen(NamedTuple):
    """Bounds that rule out most moves unpriced. They never rule out one that improves.

    Their rows are subchannels; one more row stands for the subchannel that a moving user has left.
    """

    least_w: Array
    """(users, servers, subchannels): from `least_powers`."""
    heard_w: Array
    """(rows, servers): the least noise plus interference on each link."""
    relief: Array
    """(rows, servers): the most that the subchannel saves when this link's holder leaves."""
    price: Array
    """(servers,): the floor of each link's holder, for each watt that it hears."""


class Hjtora(Policy):
    """From the best single offload, take improving removals and exchanges until there is none."""

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        _, servers, subchannels = network.gain.shape
        plan = new_plan(network.gain.shape)
        screen = Screen(
            least_w=least_powers(network),
            heard_w=np.empty((subchannels + 1, servers)),
            relief=np.empty((subchannels + 1, servers)),
            price=np.empty(servers),
        )
        hjtora(network, plan, screen)
        return plan.link


@entry
def hjtora(network: Network, plan: Plan, screen: Screen) -> None:
    _take_best_single(network, plan)
    while True:
        for subchannel in range(len(plan.holder)):
            _survey(network, plan, screen, subchannel, subchannel)
        least_gain = THRESHOLD * total_overhead(network, plan)
        if _remove(network, plan, screen, least_gain):
            continue
        if not _exchange(network, plan, screen, least_gain):
            return


@kernel
def _take_best_single(network: Network, plan: Plan) -> None:
    best_user = 0
    best_link = LOCAL
    best_gain = 0.0
    for user in range(len(network.users)):
        for link in range(1, 1 + plan.holder.size):
            gain = marginal_gain(network, plan, user, link)
            if gain > best_gain:
                best_user = user
                best_link = link
                best_gain = gain
    move(network, plan, best_user, best_link)


@kernel
def _remove(network: Network, plan: Plan, screen: Screen, least: float) -> bool:
    """Send local the first user for whom that gains more than `least`."""
    for user in range(len(network.users)):
        link = plan.link[user]
        if link != LOCAL:
            _server, subchannel = ends_of(plan, link)
            if _handover_gains(network, plan, screen, subchannel, link, NOBODY, least):
                move(network, plan, user, LOCAL)
                return True
    return False


@kernel
def _exchange(network: Network, plan: Plan, screen: Screen, least: float) -> bool:
    """Make the first move of a user to a link, its holder going local, that gains enough."""
    target = total_overhead(network, plan) - least
    spare_row = len(plan.holder)
    for user in range(len(network.users)):
        old_link = plan.link[user]
        old_subchannel = spare_row
        old_upload = 0.0
        if old_link != LOCAL:  # The user leaves its link first, and then tries the others.
            _server, old_subchannel = ends_of(plan, old_link)
            old_upload = plan.upload[old_subchannel]
            move(network, plan, user, LOCAL)
            _survey(network, plan, screen, old_subchannel, spare_row)
        needed = total_overhead(network, plan) - target
        for link in range(1, 1 + plan.holder.size):
            server, subchannel = ends_of(plan, link)
            holder = plan.holder[subchannel, server]
            if link == old_link or (holder == NOBODY and not has_room(network, plan, server)):
                continue
            row = spare_row if subchannel == old_subchannel else subchannel
            if _handover_gains(network, plan, screen, row, link, user, needed):
                if holder != NOBODY:
                    put(plan, holder, LOCAL)
                move(network, plan, user, link)
                return True
        if old_link != LOCAL:  # No link gained enough, so the user takes its own back.
            put(plan, user, old_link)
            plan.upload[old_subchannel] = old_upload
    return False


@inlined
def _handover_gains(
    network: Network, plan: Plan, screen: Screen, row: int, link: int, user: int, least: float
) -> bool:
    """Whether passing a link from its holder to a local user, or NOBODY, gains over `least`."""
    server, subchannel = ends_of(plan, link)
    holder = plan.holder[subchannel, server]
    gain = cpu_overhead(network, plan, server)
    most_upload_gain = screen.relief[row, server]
    if holder != NOBODY:
        gain -= network.users[holder].local_overhead
    if user != NOBODY:
        gain += network.users[user].local_overhead
        quality = network.gain[user, server, subchannel] / screen.heard_w[row, server]
        most_upload_gain -= upload_floor(network, network.users[user], quality)
    plan.holder[subchannel, server] = user
    gain -= cpu_overhead(network, plan, server)
    gains_enough = False
    if gain + most_upload_gain > least:  # Only then is the subchannel worth pricing exactly.
        _senders, new_upload = transmit(network, plan, subchannel)
        gains_enough = gain + plan.upload[subchannel] - new_upload > least
    plan.holder[subchannel, server] = holder
    return gains_enough


@kernel
def _survey(network: Network, plan: Plan, screen: Screen, subchannel: int, row: int) -> None:
    """Fill one row of the screen.

    A user's floor is concave in what it hears, so losing a share of what it hears saves it at most
    that share of its floor.
    """
    holders = plan.holder[subchannel]
    heard_w = screen.heard_w[row]
    relief = screen.relief[row]
    hear_least(network, plan, screen.least_w, subchannel, heard_w)
    above_floors = plan.upload[subchannel] * (1 + _ROUNDING)
    for server, user in enumerate(holders):
        relief[server] = 0.0
        if user != NOBODY:
            quality = network.gain[user, server, subchannel] / heard_w[server]
            relief[server] = upload_floor(network, network.users[user], quality)
        screen.price[server] = relief[server] / heard_w[server]
        above_floors -= relief[server]
    # A holder who leaves saves its own floor, all that is paid above the floors, and its harm.
    for home, user in enumerate(holders):
        relief[home] += above_floors
        if user != NOBODY and network.interference:
            gains = network.gain[user, :, subchannel]
            harm = 0.0
            for server in range(len(holders)):
                harm += gains[server] * screen.price[server] * (server != home)
            relief[home] += screen.least_w[user, home, subchannel] * harm
