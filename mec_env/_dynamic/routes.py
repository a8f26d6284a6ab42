"""Routes: the link that a task is uploaded on, and the host where it runs."""

from mec_env._compiling import Array, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, ends_of
from mec_env._dynamic.world import World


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
    return is_free(network, plan, user, link) and has_seat(world, host)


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
