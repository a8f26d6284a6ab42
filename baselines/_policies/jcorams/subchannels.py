"""Algorithm 2: the one-to-one game of a cell's users and its subchannels."""

from baselines._policies.jcorams.matching import UNMATCHED, Game, enter, restart
from mec_env._internal.kernels import Array, Network, kernel, rate_bps


@kernel
def subchannel_preferences(
    network: Network, server: int, members: Array, weights: tuple[float, float], game: Game
) -> None:
    """A user wants rate. A subchannel wants rate too, less the power that leaks to other cells."""
    rate_weight, leak_weight = weights
    _, servers, subchannels = network.gain.shape
    for player, user in enumerate(members):
        power_w = network.users[user].max_power_w / subchannels
        for subchannel in range(subchannels):
            gains = network.gain[user, :, subchannel]
            rate = rate_bps(network, power_w * gains[server] / network.noise_w)
            leak_w = 0.0
            for other in range(servers):
                leak_w += power_w * gains[other] * (other != server)
            game.user_value[player, subchannel] = rate
            game.host_value[player, subchannel] = rate_weight * rate - leak_weight * leak_w
            game.ranking[player, subchannel] = UNMATCHED


@kernel
def assign_subchannels(
    network: Network, server: int, members: Array, weights: tuple[float, float], game: Game
) -> None:
    """Match a server's users, given in rising order. `game.match[k]` is that of `members[k]`."""
    subchannel_preferences(network, server, members, weights, game)
    restart(game)
    for player in range(len(members)):
        enter(game, player)
