"""Admission: from what users ask for to a plan that keeps constraints C2 to C5."""

from mec_env._compiling import Array, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, clear, ends_of, load, put


@kernel
def admit(network: Network, action: Array, plan: Plan) -> None:
    """The highest gain wins a link, and a place within a quota. Ties go to the lower user."""
    clear(plan)
    for user in range(len(action)):
        if action[user] == LOCAL:
            continue
        server, subchannel = ends_of(plan, action[user])
        rival = plan.holder[subchannel, server]
        if rival != NOBODY:
            if network.gain[rival, server, subchannel] >= network.gain[user, server, subchannel]:
                continue
            put(plan, rival, LOCAL)
        put(plan, user, action[user])
    for server in range(len(network.servers)):
        for _ in range(load(plan, server) - network.servers[server].quota):
            put(plan, _weakest(network, plan, server), LOCAL)


@kernel
def _weakest(network: Network, plan: Plan, server: int) -> int:
    weakest, least = NOBODY, 0.0
    for subchannel in range(len(plan.holder)):
        user = plan.holder[subchannel, server]
        if user != NOBODY:
            gain = network.gain[user, server, subchannel]
            if weakest == NOBODY or gain < least or (gain == least and user > weakest):
                weakest, least = user, gain
    return weakest
