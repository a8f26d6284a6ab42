"""A partial decision as a graph: its nodes are the options of the users who have yet to choose.

A user's options are its `WIDTH` best open links on each subchannel, by present SINR, as far as they
lower the total overhead. Overheads are in units of the users' mean local overhead.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_env._internal.kernels import (
    LOCAL,
    Array,
    Network,
    Periods,
    Plan,
    Record,
    added_cpu_overhead,
    charge_upload,
    clear,
    ends_of,
    entry,
    features,
    flat,
    insert_ranked,
    is_open,
    kernel,
    link_of,
    marginal_gain,
    move,
    network_at,
    new_plan,
    put,
    seats_left,
    sense,
    simd_log,
    upload_overhead,
)

WIDTH = 3
"""A user has at most so many options on each subchannel."""

# The shipped weights were trained on these features, scaled as they are here.
_COLUMNS = (
    "gain",  # What the option takes off the total overhead.
    "upload",  # Its upload overhead at full power.
    "cpu",  # What it adds to its server's CPU overhead.
    "harm",  # What its interference costs those who have chosen.
    "local",  # Its user's local overhead.
    "sinr",  # log(1 + SINR), in `_NATS_UNIT`.
    "snr",  # The same without interference.
    "scarcity",  # One over its server's free seats.
    "seats",  # Those seats, as a share of `_MANY_SEATS`.
    "cpu_alone",  # Its CPU overhead with the server to itself.
    "rank",  # Its place among its user's options on the subchannel.
    "crowding",  # The logarithm of the pending users over all free seats, from -1 to 1.
)
_ROW = features(*_COLUMNS)
FEATURES = len(_COLUMNS)
_NATS_UNIT = 4
"""This brings the logarithm of a good link's SINR near 1."""
_MANY_SEATS = 4
"""More free seats than this read the same."""


class Graph(NamedTuple):
    """A batch of states. `options` runs over the pending users, with WIDTH places for each."""

    link: Array
    """(batch, subchannels, options) int64: each option's link; LOCAL for an empty place."""
    features: Array
    """(batch, subchannels, options, FEATURES) float32."""
    harm: Array
    """(batch, subchannels, options, options) float32: at [i, j], what j's sending costs i."""


class _Scratch(NamedTuple):
    heard_w: Array
    """(1 + links,): noise plus interference on each link."""
    sinr: Array
    """(options,): each option's SINR at full power."""
    received_w: Array
    """(servers, options): what each server would receive from each option."""


def graph_of(periods: Periods, which: Array, links: Array, pending: Array) -> Graph:
    """State b is period `which[b]`, with the choices `links[b]` made and `pending[b]` to choose."""
    shape = periods.gain.shape[1:]
    _, servers, subchannels = shape
    options = pending.shape[1] * WIDTH
    rows = (len(which), subchannels, options)
    graph = Graph(
        link=np.zeros(rows, np.int64),
        features=np.zeros((*rows, FEATURES), np.float32),
        harm=np.zeros((*rows, options), np.float32),
    )
    scratch = _Scratch(
        heard_w=np.empty(1 + servers * subchannels),
        sinr=np.empty(options),
        received_w=np.empty((servers, options)),
    )
    # The same memory, in which the kernels can write each feature by its name.
    named = graph._replace(features=graph.features.view(_ROW).reshape(rows))
    _describe(periods, which, links, pending, new_plan(shape), scratch, named)
    return graph


@entry
def _describe(
    periods: Periods,
    which: Array,
    links: Array,
    pending: Array,
    plan: Plan,
    scratch: _Scratch,
    graph: Graph,
) -> None:
    for state in range(len(which)):
        network = network_at(periods, which[state])
        users = pending[state]
        _restore(network, plan, links[state], scratch.heard_w)
        unit = 0.0
        seats = 0
        for user in range(len(network.users)):
            unit += network.users[user].local_overhead / len(network.users)
        for server in range(len(network.servers)):
            seats += seats_left(network, plan, server)
        crowding = min(max(math.log((1 + len(users)) / (1 + seats)), -1.0), 1.0)
        for subchannel in range(len(plan.holder)):
            link = graph.link[state, subchannel]
            rows = graph.features[state, subchannel]
            for index, user in enumerate(users):
                first = index * WIDTH
                places = link[first : first + WIDTH]
                sinr = scratch.sinr[first : first + WIDTH]
                count = _rank(network, plan, scratch, user, subchannel, places, sinr)
                for rank in range(count):
                    row = rows[first + rank]
                    if _fill_features(network, plan, user, places[rank], sinr[rank], unit, row):
                        row.rank = rank / WIDTH
                        row.crowding = crowding
                    else:
                        places[rank] = LOCAL
            if network.interference:
                harm = graph.harm[state, subchannel]
                _fill_harm(network, plan, scratch, users, subchannel, link, rows, harm)


@kernel
def _restore(network: Network, plan: Plan, links: Array, heard_w: Array) -> None:
    """Make the plan that of these choices, and note what each link hears in it."""
    clear(plan)
    for user in range(len(links)):
        put(plan, user, links[user])
    for subchannel in range(len(plan.holder)):
        senders = charge_upload(network, plan, subchannel)
        sense(network, plan, subchannel, senders, heard_w)


@kernel
def _rank(
    network: Network,
    plan: Plan,
    scratch: _Scratch,
    user: int,
    subchannel: int,
    places: Array,
    sinr: Array,
) -> int:
    """List the user's best open links on a subchannel in `places`, by SINR, and count them."""
    count = 0
    for server in range(len(network.servers)):
        if is_open(network, plan, server, subchannel):
            link = link_of(plan, server, subchannel)
            signal_w = network.users[user].max_power_w * network.gain[user, server, subchannel]
            count = insert_ranked(places, sinr, count, link, signal_w / scratch.heard_w[link])
    return count


@kernel
def _fill_features(
    network: Network, plan: Plan, user: int, link: int, sinr: float, unit: float, row: Record
) -> bool:
    """Describe an option, unless it would not lower the total overhead."""
    gain = marginal_gain(network, plan, user, link)
    if not gain > 0:
        return False
    server, subchannel = ends_of(plan, link)
    chooser = network.users[user]
    upload = upload_overhead(network, chooser, chooser.max_power_w, sinr)
    cpu = added_cpu_overhead(network, plan, user, server)
    snr = chooser.max_power_w * network.gain[user, server, subchannel] / network.noise_w
    row.gain = gain / unit
    row.upload = upload / unit
    row.cpu = cpu / unit
    row.harm = (chooser.local_overhead - upload - cpu - gain) / unit
    row.local = chooser.local_overhead / unit
    row.sinr = math.log1p(sinr) / _NATS_UNIT
    row.snr = math.log1p(snr) / _NATS_UNIT
    row.scarcity = 1 / seats_left(network, plan, server)
    row.seats = min(seats_left(network, plan, server), _MANY_SEATS) / _MANY_SEATS
    row.cpu_alone = chooser.cpu_claim * chooser.cpu_need / network.servers[server].server_hz / unit
    return True


@kernel
def _fill_harm(
    network: Network,
    plan: Plan,
    scratch: _Scratch,
    users: Array,
    subchannel: int,
    link: Array,
    rows: Array,
    harm: Array,
) -> None:
    """The rise in one option's upload overhead under another's interference, up to its gain."""
    for option in range(len(link)):
        user = users[option // WIDTH]
        # An empty place stands on link 1 and sends nothing, which spares the loop an `if`.
        home, _ = ends_of(plan, max(link[option], 1))
        power_w = network.users[user].max_power_w * (link[option] != LOCAL)
        for server in range(len(network.servers)):
            gain = network.gain[user, server, subchannel] * (server != home)
            scratch.received_w[server, option] = power_w * gain
    for victim in range(len(link)):
        if link[victim] == LOCAL:
            continue
        heard_w = scratch.heard_w[link[victim]]
        row = flat(harm[victim])
        home, _ = ends_of(plan, link[victim])
        added_w = flat(scratch.received_w[home])
        signal_w = scratch.sinr[victim] * heard_w
        rate = math.log1p(scratch.sinr[victim])
        gain = rows[victim].gain
        upload = rows[victim].upload
        for option in range(len(row)):
            slowdown = rate / simd_log(1 + signal_w / (heard_w + added_w[option]))
            row[option] = min(upload * (slowdown - 1), gain)
        # A user takes one option only, so its own options never harm each other.
        first_own = victim // WIDTH * WIDTH
        for place in range(WIDTH):
            row[first_own + place] = 0


@entry
def commit(network: Network, plan: Plan, links: Array, users: Array, choices: Array) -> None:
    """Add choices to `links` in turn. One that those before it have spoiled becomes local."""
    clear(plan)
    for user in range(len(links)):
        put(plan, user, links[user])
    for subchannel in range(len(plan.holder)):
        charge_upload(network, plan, subchannel)
    for index, user in enumerate(users):
        link = choices[index]
        if link == LOCAL:
            continue
        server, subchannel = ends_of(plan, link)
        if not is_open(network, plan, server, subchannel):
            continue
        if marginal_gain(network, plan, user, link) > 0:
            move(network, plan, user, link)
            links[user] = link
