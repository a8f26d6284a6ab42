"""Routes: the link that a task is uploaded on, and the host where it runs."""

from typing import Any

import numpy as np

from mec_env._compiling import Array, flat, kernel
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, ends_of, link_of
from mec_env._dynamic.simulation import WAIT, World

FIRST: Any = np.int64(0)
"""The first server. Numba would compile a kernel once more for a Python integer."""


@kernel
def is_free(network: Network, plan: Plan, user: int, link: int) -> bool:
    server, subchannel = ends_of(plan, link)
    return plan.holder[subchannel, server] == NOBODY and network.gain[user, server, subchannel] > 0


@kernel
def has_seat(world: World, host: int) -> bool:
    return world.hosts[host].held < world.hosts[host].quota


@kernel
def host_of(plan: Plan, link: int, host: int) -> int:
    """A host that is not set is the link's own server."""
    return host if host >= 0 else ends_of(plan, link)[0]


@kernel
def is_open(network: Network, plan: Plan, world: World, user: int, link: int, host: int) -> bool:
    joined = host == ends_of(plan, link)[0] or world.hosts[host].bps > 0
    return joined and is_free(network, plan, user, link) and has_seat(world, host)


@kernel
def travel_s(plan: Plan, world: World, link: int, host: int, bits: float) -> float:
    """From the link's server to the host."""
    way = world.hosts[host]
    return 0.0 if host == ends_of(plan, link)[0] else way.delay_s + bits / way.bps


@kernel
def full_sinr(network: Network, world: World, user: int, link: int) -> float:
    """At full power, under the uploads that are under way."""
    gain = flat(network.gain[user])[link - 1]
    return world.devices[user].max_power_w * gain / world.heard_w[link]


@kernel
def fastest_link(
    network: Network, plan: Plan, world: World, user: int, first: int, stop: int
) -> int:
    """The user's best free link to the servers from `first` up to `stop`; or WAIT."""
    best, most = WAIT, 0.0
    for server in range(first, stop):
        for subchannel in range(len(plan.holder)):
            link = link_of(plan, server, subchannel)
            quality = network.gain[user, server, subchannel] / world.heard_w[link]
            if quality > most and plan.holder[subchannel, server] == NOBODY:
                best, most = link, quality
    return best


@kernel
def soonest_link(
    network: Network, plan: Plan, world: World, user: int, host: int, bits: float, fastest: int
) -> int:
    """What SOONEST stands for, or WAIT. `fastest` is the user's best free link to any server."""
    if not has_seat(world, host):
        return WAIT
    own = fastest_link(network, plan, world, user, host, min(host + 1, len(network.servers)))
    if own == fastest or not world.hosts[host].bps > 0:
        return own
    if own == WAIT:
        return fastest
    direct_s = bits / rate_bps(network, full_sinr(network, world, user, own))
    around_s = bits / rate_bps(network, full_sinr(network, world, user, fastest))
    return own if direct_s <= around_s + travel_s(plan, world, fastest, host, bits) else fastest


@kernel
def admit_by_gain(network: Network, plan: Plan, world: World, decisions: Array) -> None:
    """The static rule, for those who decide at once: the highest gain wins a link, and then a
    seat. Ties go to the lower user, and whoever loses computes locally."""
    for for_seats in range(2):
        for user in range(len(decisions)):
            mine = decisions[user]
            if mine.link <= LOCAL:
                continue
            host, gain = host_of(plan, mine.link, mine.host), _gain(network, plan, user, mine.link)
            room = world.hosts[host].quota - world.hosts[host].held if for_seats else 1
            for other in range(len(decisions)):
                link = decisions[other].link
                if link <= LOCAL:
                    continue
                same_host = host_of(plan, link, decisions[other].host) == host
                if same_host if for_seats else link == mine.link:
                    rival = _gain(network, plan, other, link)
                    room -= rival > gain or (rival == gain and other < user)
            if room <= 0:
                mine.link = LOCAL


@kernel
def _gain(network: Network, plan: Plan, user: int, link: int) -> float:
    server, subchannel = ends_of(plan, link)
    return network.gain[user, server, subchannel]
