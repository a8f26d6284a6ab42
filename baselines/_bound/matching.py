"""The quick bound: the best matching of users to seats, as if nothing interfered."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from baselines._policies.upload_floors import upload_floor
from mec_env._internal.kernels import Array, Network, entry


def cpu_sizes(network: Network) -> Array:
    """(users,): a server's CPU overhead is at least (the sum of these) ** 2 / server_hz."""
    return np.sqrt(network.users["cpu_claim"] * network.users["cpu_need"])


def matching_bound(network: Network) -> float:
    """The least overhead if each user had its best subchannel at a server to itself."""
    users, servers, subchannels = network.gain.shape
    upload = np.empty((users, servers))
    _fill_lone_floors(network, network.gain.max(axis=2), upload)
    has_seat = np.arange(min(users, subchannels)) < network.servers["quota"][:, None]
    server, seat = np.nonzero(has_seat)
    size = cpu_sizes(network)[:, None]
    local = network.users["local_overhead"]
    # The users in a server's earlier seats are taken to be as small as any.
    cpu = size * (size + 2 * seat * size.min()) / network.servers["server_hz"][server]
    change = np.minimum(upload[:, server] + cpu - local[:, None], 0)
    matched_users, their_seats = linear_sum_assignment(change)
    return float(local.sum() + change[matched_users, their_seats].sum())


@entry
def _fill_lone_floors(network: Network, gain: Array, floors: Array) -> None:
    for user in range(gain.shape[0]):
        for server in range(gain.shape[1]):
            quality = gain[user, server] / network.noise_w
            floors[user, server] = upload_floor(network, network.users[user], quality)
