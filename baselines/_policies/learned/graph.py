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
_ROW = features(
    *("gain", "upload", "cpu", "harm", "local", "sinr", "snr"),
    *("scarcity", "seats", "cpu_alone", "rank", "crowding"),
)
FEATURES = len(_ROW.names or ())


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
    """By link."""
    sinr: Array
    """(options,)."""
    received_w: Array
    """(servers, options): what each server would receive from each option."""


def graph_of(periods: Periods, which: Array, links: Array, pending: Array) -> Graph:
    """State b is period `which[b]`, with the choices `links[b]` made and `pending[b]` to choose."""
    shape = _, servers, subchannels = periods.gain.shape[1:]
    options = pending.shape[1] * WIDTH
    rows = (len(which), subchannels, options)
    graph = Graph(
        np.zeros(rows, np.int64),
        np.zeros((*rows, FEATURES), np.float32),
        np.zeros((*rows, options), np.float32),
    )
    scratch = _Scratch(
        np.empty(1 + servers * subchannels), np.empty(options), np.empty((servers, options))
    )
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
                for rank in range(_rank(network, plan, scratch, user, subchannel, places, sinr)):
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
    clear(plan)
    for user in range(len(links)):
        put(plan, user, links[user])
    for subchannel in range(len(plan.holder)):
        sense(network, plan, subchannel, charge_upload(network, plan, subchannel), heard_w)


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
    (server, subchannel) = ends_of(plan, link)
    chooser = network.users[user]
    upload = upload_overhead(network, chooser, chooser.max_power_w, sinr)
    cpu = added_cpu_overhead(network, plan, user, server)
    snr = chooser.max_power_w * network.gain[user, server, subchannel] / network.noise_w
    row.gain = gain / unit
    row.upload = upload / unit
    row.cpu = cpu / unit
    row.harm = (chooser.local_overhead - upload - cpu - gain) / unit  # The harm to those placed.
    row.local = chooser.local_overhead / unit
    row.sinr = math.log1p(sinr) / 4
    row.snr = math.log1p(snr) / 4
    row.scarcity = 1 / seats_left(network, plan, server)
    row.seats = min(seats_left(network, plan, server), 4) / 4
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
        home = ends_of(plan, max(link[option], 1))[0]
        power_w = network.users[user].max_power_w * (link[option] != LOCAL)
        for server in range(len(network.servers)):
            gain = network.gain[user, server, subchannel] * (server != home)
            scratch.received_w[server, option] = power_w * gain
    for victim in range(len(link)):
        if link[victim] == LOCAL:
            continue
        heard_w = scratch.heard_w[link[victim]]
        row = flat(harm[victim])
        added_w = flat(scratch.received_w[ends_of(plan, link[victim])[0]])
        signal_w = scratch.sinr[victim] * heard_w
        rate = math.log1p(scratch.sinr[victim])
        gain = rows[victim].gain
        upload = rows[victim].upload
        for option in range(len(row)):
            slowdown = rate / simd_log(1 + signal_w / (heard_w + added_w[option]))
            row[option] = min(upload * (slowdown - 1), gain)
        for place in range(WIDTH):  # A user takes one option only.
            row[victim // WIDTH * WIDTH + place] = 0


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
        if link != LOCAL:
            server, subchannel = ends_of(plan, link)
            if is_open(network, plan, server, subchannel):  # noqa: SIM102
                if marginal_gain(network, plan, user, link) > 0:
                    move(network, plan, user, link)
                    links[user] = link
