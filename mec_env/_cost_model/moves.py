"""Changing a plan one user at a time, and pricing only what the change touches."""

from mec_env._compiling import Array, kernel
from mec_env._cost_model.communication import transmit
from mec_env._cost_model.computation import cpu_demand, cpu_overhead
from mec_env._cost_model.network import (
    LOCAL,
    NOBODY,
    Network,
    Plan,
    ends_of,
    has_room,
    link_of,
    put,
)


@kernel
def move(network: Network, plan: Plan, user: int, link: int) -> None:
    """`put`, keeping `plan.upload` true."""
    old = plan.link[user]
    put(plan, user, link)
    for changed in (old, link):
        if changed != LOCAL:
            subchannel = ends_of(plan, changed)[1]
            plan.upload[subchannel] = transmit(network, plan, subchannel)[1]


@kernel
def total_overhead(network: Network, plan: Plan) -> float:
    total = 0.0
    for subchannel in range(len(plan.upload)):
        total += plan.upload[subchannel]
    for server in range(len(network.servers)):
        total += cpu_overhead(network, plan, server)
    for user in range(len(network.users)):
        if plan.link[user] == LOCAL:
            total += network.users[user].local_overhead
    return total


@kernel
def added_cpu_cycles(claims: float, needs: float, claim: float, need: float) -> float:
    """The rise in a server's claims * needs when one more user joins. Python may call it too."""
    return claims * need + claim * needs + claim * need


@kernel
def added_cpu_overhead(network: Network, plan: Plan, user: int, server: int) -> float:
    """How much a server's `cpu_overhead` rises when this user joins it."""
    claims, needs = cpu_demand(network, plan, server)
    claim, need = network.users[user].cpu_claim, network.users[user].cpu_need
    return added_cpu_cycles(claims, needs, claim, need) / network.servers[server].server_hz


@kernel
def marginal_gain(network: Network, plan: Plan, user: int, link: int) -> float:
    """How much the total overhead falls when a local user takes a free link."""
    server, subchannel = ends_of(plan, link)
    added = added_cpu_overhead(network, plan, user, server)
    plan.holder[subchannel, server] = user
    added += transmit(network, plan, subchannel)[1] - plan.upload[subchannel]
    plan.holder[subchannel, server] = NOBODY
    return network.users[user].local_overhead - added


@kernel
def is_open(network: Network, plan: Plan, server: int, subchannel: int) -> bool:
    """Whether one more user may take this link."""
    return plan.holder[subchannel, server] == NOBODY and has_room(network, plan, server)


@kernel
def sense(network: Network, plan: Plan, subchannel: int, count: int, heard_w: Array) -> None:
    """Set `heard_w[link]` to noise plus other cells' interference, for a subchannel's links.

    `count` is the number of `plan.senders`, which must be that subchannel's.
    """
    for server in range(len(network.servers)):
        total_w = network.noise_w
        for index in range(count if network.interference else 0):
            sender = plan.senders[index]
            if sender.server != server:
                total_w += sender.power_w * network.gain[sender.user, server, subchannel]
        heard_w[link_of(plan, server, subchannel)] = total_w


@kernel
def sense_all(network: Network, plan: Plan, heard_w: Array) -> None:
    for subchannel in range(len(plan.holder)):
        sense(network, plan, subchannel, transmit(network, plan, subchannel)[0], heard_w)
