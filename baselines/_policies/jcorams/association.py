"""Algorithm 1: the one-to-many game of users and servers."""

import math

from baselines._policies.jcorams.matching import Game, enter, restart
from mec_env._internal.kernels import Array, Network, kernel, upload_overhead


@kernel
def association_preferences(
    network: Network, rate_weight: float, cpu_weight: float, game: Game
) -> None:
    """Nobody is assigned yet: power is spread over all subchannels, and nothing interferes."""
    users, servers, subchannels = network.gain.shape
    for index in range(users):
        user = network.users[index]
        for server in range(servers):
            gain = 0.0
            for subchannel in range(subchannels):
                gain += network.gain[index, server, subchannel]
            snr = user.max_power_w / subchannels * gain / network.noise_w
            cpu_hz = network.servers[server].server_hz / network.servers[server].quota
            game.user_value[index, server] = (
                rate_weight / user.input_bits * math.log1p(snr) / math.log(2)
                + cpu_weight / user.cycles * cpu_hz
            )
            overhead = upload_overhead(network, user, user.max_power_w, snr)
            game.host_value[index, server] = -(overhead + user.time_weight * user.cycles / cpu_hz)


@kernel
def associate(candidate: Array, game: Game) -> None:
    """Match the candidates to servers, into `game.match` and `game.held`."""
    restart(game)
    for user in range(len(candidate)):
        if candidate[user]:
            enter(game, user)
