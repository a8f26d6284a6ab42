"""User-proposing deferred acceptance, which both of the paper's games are."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._internal.kernels import NOBODY, Array, kernel

UNMATCHED = -1


class Game(NamedTuple):
    """Users propose to hosts. Both sides prefer higher values, and on a tie the lower index."""

    user_value: Array
    """(users, hosts): what a host is worth to a user."""
    host_value: Array
    """(users, hosts): what a user is worth to a host."""
    seats: Array
    """(hosts,): how many users each host keeps."""
    ranking: Array
    """(users, hosts): each user's hosts, best first, as far as needed yet; then UNMATCHED."""
    proposals: Array
    """(users,): how many proposals each user has made."""
    held: Array
    """(hosts, most seats): each host's users, best first, then NOBODY."""
    match: Array
    """(users,): each user's host, or UNMATCHED."""


def new_game(users: int, seats: Array) -> Game:
    hosts = len(seats)
    return Game(
        np.empty((users, hosts)),
        np.empty((users, hosts)),
        seats,
        np.full((users, hosts), UNMATCHED),
        np.empty(users, np.int64),
        np.empty((hosts, seats.max()), np.int64),
        np.empty(users, np.int64),
    )


@kernel
def restart(game: Game) -> None:
    for user in range(len(game.match)):
        game.match[user] = UNMATCHED
        game.proposals[user] = 0
    for host in range(len(game.held)):
        for seat in range(game.held.shape[1]):
            game.held[host, seat] = NOBODY


@kernel
def enter(game: Game, user: int) -> None:
    """Let a user propose, and then whoever it displaces, until all are held or refused by all.

    The order in which users enter does not change the stable matching that results.
    """
    while user != NOBODY and game.proposals[user] < len(game.seats):
        host = _next_host(game, user)
        game.match[user] = host
        for seat in range(game.seats[host]):
            sitting = game.held[host, seat]
            if sitting == NOBODY or _better(game.host_value[:, host], user, sitting):
                game.held[host, seat] = user
                user = sitting
                if user == NOBODY:
                    return
        game.match[user] = UNMATCHED


@kernel
def _better(values: Array, first: int, second: int) -> bool:
    return values[first] > values[second] or (values[first] == values[second] and first < second)


@kernel
def _next_host(game: Game, user: int) -> int:
    """Most users propose once or twice, so their lists are sorted only as far as they are read."""
    rank = game.proposals[user]
    values = game.user_value[user]
    game.proposals[user] += 1
    if game.ranking[user, rank] == UNMATCHED:
        best = UNMATCHED
        best_value = -math.inf
        for host in range(len(values)):
            untried = rank == 0 or _better(values, game.ranking[user, rank - 1], host)
            if untried and (best == UNMATCHED or values[host] > best_value):
                best = host
                best_value = values[host]
        game.ranking[user, rank] = best
    return game.ranking[user, rank]
