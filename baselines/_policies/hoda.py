"""HODA, after Lyu, Tian, Sengul and Zhang (IEEE TVT 2017): each cell decides on its own.

It follows the outline of public third-party implementations, not the original paper, and minimises
this problem's overhead where the original maximises a relative utility.
"""

import numpy as np

from baselines._policies.base import Policy
from mec_env import Instance
from mec_env._internal.kernels import (
    Array,
    Network,
    added_cpu_cycles,
    best_upload_overhead,
    entry,
    network_of,
)


class Hoda(Policy):
    """Users attach to the server with the strongest mean gain. Cells ignore interference."""

    def decide(self, instance: Instance) -> Array:
        network = network_of(instance)
        users, _, subchannels = network.gain.shape
        server_of = network.gain.mean(axis=2).argmax(axis=1)
        gains = network.gain[np.arange(users), server_of]
        upload = np.empty(users)
        _lone_uploads(network, gains.max(axis=1), upload)
        action = np.zeros(users, np.int64)
        for server in np.unique(server_of).tolist():
            cell = _Cell(network, upload, server)
            attached = np.flatnonzero(server_of == server).tolist()
            members = cell.select(attached)
            # Those who gain most take their strongest free subchannel first.
            free = list(range(subchannels))
            for user in sorted(members, key=lambda user: -cell.marginal_gain(user, members)):
                subchannel = free[gains[user, free].argmax()]
                free.remove(subchannel)
                action[user] = 1 + server * subchannels + subchannel
        return action


@entry
def _lone_uploads(network: Network, gain: Array, upload: Array) -> None:
    """Set each user's upload overhead at its best power, if nothing interfered."""
    for user in range(len(gain)):
        quality = gain[user] / network.noise_w
        upload[user] = best_upload_overhead(network, network.users[user], quality)


class _Cell:
    """One server's choice of whom to serve, each user being priced on its best subchannel."""

    def __init__(self, network: Network, upload: Array, server: int) -> None:
        self._worth = (network.users["local_overhead"] - upload).tolist()
        self._claim = network.users["cpu_claim"].tolist()
        self._need = network.users["cpu_need"].tolist()
        self._hz = float(network.servers["server_hz"][server])
        self._capacity = min(int(network.servers["quota"][server]), network.gain.shape[2])

    def select(self, attached: list[int]) -> list[int]:
        """The users whom the cell serves, among those attached to it."""
        # Whoever would gain with the server to itself asks to offload.
        requesters = [user for user in attached if self.marginal_gain(user, []) > 0]
        # Whoever gains even beside all the other requesters is in.
        members = [user for user in requesters if self.marginal_gain(user, requesters) >= 0]
        # While there are too many, the one who gains least leaves.
        while len(members) > self._capacity:
            members.remove(min(members, key=lambda user: self.marginal_gain(user, members)))
        # While there is room, the best requester who spoils nobody's gain joins.
        while len(members) < self._capacity:
            welcome = [user for user in requesters if self._improves(user, members)]
            if not welcome:
                break
            members.append(max(welcome, key=lambda user: self.marginal_gain(user, members)))
        return members

    def marginal_gain(self, user: int, members: list[int]) -> float:
        """What the cell saves by serving `user` beside the other members."""
        claims = sum(self._claim[other] for other in members if other != user)
        needs = sum(self._need[other] for other in members if other != user)
        added = added_cpu_cycles(claims, needs, self._claim[user], self._need[user])
        return self._worth[user] - added / self._hz

    def _improves(self, user: int, members: list[int]) -> bool:
        """Whether a newcomer gains, and no single removal would then do as well."""
        if user in members:
            return False
        joined = [*members, user]
        return all(self.marginal_gain(member, joined) > 0 for member in joined)
