"""Algorithm 4: filter, play both games, allocate, and drop a loser until there is none."""

from typing import NamedTuple

import numpy as np

from baselines._policies.base import Policy
from baselines._policies.jcorams.association import associate, association_preferences
from baselines._policies.jcorams.matching import UNMATCHED, Game, new_game
from baselines._policies.jcorams.subchannels import assign_subchannels
from mec_env import Instance
from mec_env._internal.kernels import (
    LOCAL,
    NOBODY,
    Array,
    Network,
    Plan,
    best_gain,
    charge_upload,
    complete_bills,
    entry,
    kernel,
    link_of,
    network_of,
    new_plan,
    put,
    upload_overhead,
)
from mec_env._internal.support import NOT_NEGATIVE, number


class Preferences(NamedTuple):
    association_rate: float
    association_cpu: float
    subchannel_rate: float
    subchannel_leak: float


class Games(NamedTuple):
    """The state of one decision."""

    candidate: Array
    """(users,) bool: who may still offload."""
    association: Game
    subchannels: Game
    """Played for one cell after another."""
    server: Array
    """(users,): each user's server in the last round, or UNMATCHED."""
    stale: Array
    """(servers,) bool: the cells whose users have changed since that round."""
    members: Array
    """(users,): scratch."""


class Jcorams(Policy):
    """The paper's algorithm. The options are its four preference weights, with its values."""

    _filters = True

    def __init__(
        self,
        association_rate: float = 8e6,
        association_cpu: float = 0.2,
        subchannel_rate: float = 1.0,
        subchannel_leak: float = 0.1,
    ) -> None:
        given = (association_rate, association_cpu, subchannel_rate, subchannel_leak)
        self._weights = Preferences._make(
            number(name, value, NOT_NEGATIVE)
            for name, value in zip(Preferences._fields, given, strict=True)
        )

    def decide(self, instance: Instance) -> Array:
        return self._play(instance)[0].link

    def _play(self, instance: Instance) -> tuple[Plan, Games]:
        network = network_of(instance)
        users, servers, subchannels = network.gain.shape
        association = new_game(users, np.minimum(instance.quota, users))
        games = Games(
            np.ones(users, bool),
            association,
            new_game(association.held.shape[1], np.ones(subchannels, np.int64)),
            np.full(users, UNMATCHED),
            np.zeros(servers, bool),
            np.empty(users, np.int64),
        )
        plan = new_plan(network.gain.shape)
        jcorams(network, self._weights, self._filters, games, plan)
        return plan, games


class Offload(Jcorams):
    """The paper's "offloading only": both games, and neither filter."""

    _filters = False


@entry
def jcorams(
    network: Network, weights: Preferences, filters: bool, games: Games, plan: Plan
) -> None:
    if filters:
        first_filter(network, games.candidate)
    association_preferences(
        network, weights.association_rate, weights.association_cpu, games.association
    )
    while True:
        associate(games.candidate, games.association)
        _assign_changed_cells(network, weights, games, plan)
        if not filters:
            return
        for subchannel in range(len(plan.holder)):
            charge_upload(network, plan, subchannel)  # Power: Algorithm 3, twice.
        complete_bills(network, plan)  # CPU: the closed form.
        loser = second_filter(network, plan)
        if loser == NOBODY:
            return
        games.candidate[loser] = False


@kernel
def first_filter(network: Network, candidate: Array) -> None:
    """Rule out users who lose even with the best rate, the least energy and a whole server."""
    fastest_hz = 0.0
    for server in range(len(network.servers)):
        fastest_hz = max(fastest_hz, network.servers[server].server_hz)
    for index in range(len(network.users)):
        user = network.users[index]
        snr = user.max_power_w * best_gain(network, index) / network.noise_w
        least = upload_overhead(network, user, network.min_power_w, snr)
        candidate[index] = least + user.time_weight * user.cycles / fastest_hz < user.local_overhead


@kernel
def second_filter(network: Network, plan: Plan) -> int:
    """Among users who pay more than locally, the one with the lowest local overhead, or NOBODY."""
    loser = NOBODY
    for user in range(len(network.users)):
        local = network.users[user].local_overhead
        lowest = loser == NOBODY or local < network.users[loser].local_overhead
        if plan.bills[user].overhead > local and lowest:
            loser = user
    return loser


@kernel
def _assign_changed_cells(network: Network, weights: Preferences, games: Games, plan: Plan) -> None:
    """Play the second game in each cell whose users changed; elsewhere it would end as before."""
    for user in range(len(network.users)):
        old = games.server[user]
        new = games.association.match[user]
        if old != new:
            games.server[user] = new
            put(plan, user, LOCAL)
            for server in (old, new):
                if server != UNMATCHED:
                    games.stale[server] = True
    for server in range(len(network.servers)):
        if not games.stale[server]:
            continue
        games.stale[server] = False
        count = 0
        for user in range(len(network.users)):
            if games.server[user] == server:
                put(plan, user, LOCAL)
                games.members[count] = user
                count += 1
        members = games.members[:count]
        leanings = (weights.subchannel_rate, weights.subchannel_leak)
        assign_subchannels(network, server, members, leanings, games.subchannels)
        for player, user in enumerate(members):
            if games.subchannels.match[player] != UNMATCHED:
                put(plan, user, link_of(plan, server, games.subchannels.match[player]))
