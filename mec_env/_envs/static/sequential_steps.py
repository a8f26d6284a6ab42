"""Building a decision user by user: whose turn it is, and the features of their choices."""

from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, features, flat, inlined, kernel, record
from mec_env._cost_model.communication import upload_overhead
from mec_env._cost_model.moves import marginal_gain, sense
from mec_env._cost_model.network import LOCAL, Network, Plan, capacity, clear, ends_of, load, put
from mec_env._cost_model.overhead import charge_upload, complete_bills
from mec_env._cost_model.ranking import best_link, order_users, rank_links, rate_links
from mec_env._envs.shared.bounds import LIMIT
from mec_env._envs.static.joint_observation import decades

FEATURES = ("link", "gain", "sinr", "snr", "load", "rival", "demand", "harm", "local", "progress")
ROW = features(*FEATURES)
_SINR_DECADES = 2.0
"""Our choice: an SINR of 20 dB reads as about 1."""
RIVALRY = record(("admirers", "i8"), "harm")
"""Of a link: how many later users favour it, and what they would pay more if the present user sent
on its subchannel."""


class Turns(NamedTuple):
    """The state of an episode, beside its plan. Arrays by link have an unused element 0."""

    order: Array
    """(users,): who chooses when."""
    turn: Array
    """(1,): how many have chosen."""
    heard_w: Array
    """By link: noise plus interference."""
    quality: Array
    """By link: 1 / heard_w, or 0 if the link is not open."""
    favourite: Array
    """(users,): the best open link of each user who has yet to choose, or LOCAL."""
    links: Array
    """(1 + candidates,): the link that each action stands for."""
    sinr: Array
    """(1 + candidates,): the present user's SINR on it."""
    rivalry: Array
    """(subchannels, servers) RIVALRY: how the later users bear on each link."""
    paid: Array
    """(users,): each later user's `_favourite_overhead` under the present interference."""


def new_turns(shape: tuple[int, ...], candidates: int, count: int) -> Turns:
    """The turns of `count` environments: each array has an axis for them in front."""
    users, servers, subchannels = shape
    links = 1 + servers * subchannels
    return Turns(
        order=np.zeros((count, users), np.int64),
        turn=np.zeros((count, 1), np.int64),
        heard_w=np.zeros((count, links)),
        quality=np.zeros((count, links)),
        favourite=np.zeros((count, users), np.int64),
        links=np.zeros((count, 1 + candidates), np.int64),
        sinr=np.zeros((count, 1 + candidates)),
        rivalry=np.zeros((count, subchannels, servers), RIVALRY),
        paid=np.zeros((count, users)),
    )


@inlined
def turns_at(turns: Turns, i: int) -> Turns:
    order, turn, heard_w, quality, favourite, links, sinr, rivalry, paid = turns
    return Turns(
        order[i],
        turn[i],
        heard_w[i],
        quality[i],
        favourite[i],
        links[i],
        sinr[i],
        rivalry[i],
        paid[i],
    )


@kernel
def begin(network: Network, plan: Plan, turns: Turns) -> None:
    """Start an episode with everyone local, and put the users in order."""
    clear(plan)
    complete_bills(network, plan)
    order_users(network, turns.order, turns.paid)  # `paid` is scratch here, and is filled below.
    turns.turn[0] = 0
    for link in range(len(turns.heard_w)):
        turns.heard_w[link] = network.noise_w
    rate_links(network, plan, turns.heard_w, turns.quality)
    for user in range(len(turns.order)):
        _find_favourite(network, turns, user)


@kernel
def _find_favourite(network: Network, turns: Turns, user: int) -> None:
    turns.favourite[user] = best_link(network, user, turns.quality)
    if turns.favourite[user] != LOCAL:
        turns.paid[user] = _favourite_overhead(network, turns, user, 0.0)


@kernel
def _favourite_overhead(network: Network, turns: Turns, user: int, added_w: float) -> float:
    """A user's upload overhead there if it heard `added_w` more, up to its local overhead."""
    link = turns.favourite[user]
    chooser = network.users[user]
    signal_w = chooser.max_power_w * flat(network.gain[user])[link - 1]
    sinr = signal_w / (turns.heard_w[link] + added_w)
    return min(upload_overhead(network, chooser, chooser.max_power_w, sinr), chooser.local_overhead)


@kernel
def choose(network: Network, plan: Plan, turns: Turns, action: int) -> None:
    """Carry out the present user's choice, and bring the bills up to date."""
    user = turns.order[turns.turn[0]]
    link = turns.links[action]
    turns.turn[0] += 1
    if link == LOCAL:
        return
    subchannel = ends_of(plan, link)[1]
    put(plan, user, link)
    sense(network, plan, subchannel, charge_upload(network, plan, subchannel), turns.heard_w)
    complete_bills(network, plan)
    rate_links(network, plan, turns.heard_w, turns.quality)
    for later in turns.order[turns.turn[0] :]:
        # Links only ever get worse, so a favourite that was not touched is still the best.
        favourite = turns.favourite[later]
        if turns.quality[favourite] == 0 or ends_of(plan, favourite)[1] == subchannel:
            _find_favourite(network, turns, later)


@kernel
def describe(network: Network, plan: Plan, turns: Turns, rows: Array) -> None:
    """Rank the present user's links, and fill in a zeroed ROW for each action."""
    turn = turns.turn[0]
    users = len(turns.order)
    rows[0].progress = turn / users
    if turn == users:
        for action in range(len(turns.links)):
            turns.links[action] = LOCAL
        return
    user = turns.order[turn]
    later = turns.order[turn + 1 :]
    mean_local = 0.0
    for other in range(users):
        mean_local += network.users[other].local_overhead
    mean_local /= users
    local = network.users[user].local_overhead
    rows[0].local = decades(local / mean_local, 1.0)
    _survey_favourites(network, plan, turns, user, later)
    offered = rank_links(network, user, turns.quality, turns.links[1:], turns.sinr[1:])
    for action in range(1, 1 + offered):
        link = turns.links[action]
        row = rows[action]
        server = ends_of(plan, link)[0]
        rival_sinr, demand, harm = _competition(network, plan, turns, link, later)
        snr = turns.sinr[action] * turns.heard_w[link] / network.noise_w
        gain = marginal_gain(network, plan, user, link)
        # Not `max`: the gain is NaN if the total is infinite already, and then the floor holds too.
        floored_gain = gain if gain > -local else -local
        row.link = 1.0
        row.gain = min(max(floored_gain / mean_local, -LIMIT), LIMIT)
        row.sinr = decades(1 + turns.sinr[action], _SINR_DECADES)
        row.snr = decades(1 + snr, _SINR_DECADES)
        row.load = load(plan, server) / capacity(network, plan, server)
        row.rival = decades(1 + rival_sinr, _SINR_DECADES)
        row.demand = min(demand / len(plan.holder), LIMIT)
        row.harm = min(harm / mean_local, LIMIT)
        row.local = rows[0].local
        row.progress = rows[0].progress


@kernel
def _survey_favourites(network: Network, plan: Plan, turns: Turns, user: int, later: Array) -> None:
    """Count who favours each link, and what they would pay more if `user` sent beside them."""
    links = flat(turns.rivalry)
    for index in range(len(links)):
        links[index].admirers = 0
        links[index].harm = 0.0
    for other in later:
        link = turns.favourite[other]
        if link == LOCAL:
            continue
        server, subchannel = ends_of(plan, link)
        rivalry = turns.rivalry[subchannel, server]
        rivalry.admirers += 1
        if network.interference:
            added_w = network.users[user].max_power_w * network.gain[user, server, subchannel]
            after = _favourite_overhead(network, turns, other, added_w)
            rivalry.harm += after - turns.paid[other]


@kernel
def _competition(
    network: Network, plan: Plan, turns: Turns, link: int, later: Array
) -> tuple[float, int, float]:
    """Later users' best SINR on a link, how many favour its server, and the harm to the others."""
    server, subchannel = ends_of(plan, link)
    gains = network.gain[:, server, subchannel]
    best_w = 0.0
    demand = 0
    harm = 0.0
    for later_user in later:
        rival = np.uint64(later_user)  # An unsigned index skips the test for a negative one.
        best_w = max(best_w, network.users[rival].max_power_w * gains[rival])
    for any_subchannel in range(len(plan.holder)):
        demand += turns.rivalry[any_subchannel, server].admirers
    for other_server in range(len(network.servers)):
        # A factor of 0 or 1 leaves out the link's own server without a branch.
        harm += turns.rivalry[subchannel, other_server].harm * (other_server != server)
    return best_w * turns.quality[link], demand, harm
