"""From an action to the decision that it stands for, and back."""

from mec_env._compiling import Array, entry, record
from mec_env._cost_model.network import Plan
from mec_env._cost_model.power import CAP_RANGE_DB
from mec_env._dynamic.slots import asked_by
from mec_env._dynamic.world import World, decide, world_at
from mec_env._model.sampling import Periods, network_at

ROUTE = record(("link", "i8"), ("host", "i8"))
"""A link, LOCAL or WAIT; and the host, or NOBODY."""


@entry
def pick(menu: Array, actions: Array, decisions: Array) -> None:
    for i in range(len(actions)):
        for asker in range(actions.shape[1]):
            route = menu[i, asker, actions[i, asker]]
            decide(decisions[i, asker], route.link, route.host)


@entry
def set_levels(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
    levels: Array,
    decisions: Array,
) -> None:
    """`levels` are the elements of a continuous action that follow its scores."""
    for i in range(first, stop):
        network, world = network_at(periods, i), world_at(worlds, i)
        for asker in range(levels.shape[1]):
            user = asked_by(world, manner, asker)
            if user >= 0:
                share = 10 ** ((levels[i, asker, 0] - 1) * (CAP_RANGE_DB / 20))
                cap_w = max(share * network.users[user].max_power_w, network.min_power_w)
                decisions[i, asker].cap_w = cap_w
