"""What the network is told about an instance. An option is a link that a user considers.

Costs are in units of the mean local overhead, and received powers in units of the noise, so that
they read alike in every scenario.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from baselines._policies.rl.float32 import ONE, TWO, f32, log
from mec_env._internal.kernels import (
    TILE_COLUMNS,
    Array,
    Network,
    best_gain,
    bisect_power,
    flat,
    inlined,
    insert_ranked,
    kernel,
    overhead_per_s,
)

_TYPICAL_SINR = 30.0
"""Under interference, a user's power is taken to be its best one at no more than this SINR."""
_LEAST = 1e-12
_MOST = 1e12
"""Facts are kept between these, so that their products stay finite in float32."""
_LEAST_RANKS = 2
"""A user starts with at least so many options on each subchannel, if there are so many servers."""

# `_scatter` is a quadratic hash. Its factors are arbitrary, but the shipped weights met these.
_HASH_PRIME = 65521
_HASH_SQUARE = 40503
_HASH_LINEAR = 12345

# These are our choices, which bring the traits to about -1 to 1 and clip those far outside.
_SNR_SCALE = f32(0.25)
_LEAST_SNR_TRAIT = f32(-3)
_BELOW_BEST_SCALE = f32(0.5)
_LEAST_BELOW_BEST_TRAIT = f32(-6)
_MOST_LOCAL = f32(4)
_CPU_SCALE = f32(4)


class Fact(IntEnum):
    """What is known of an option beforehand. Its state starts from the traits, which come first."""

    SNR_TRAIT = 0
    """The logarithm of the option's SNR."""
    BELOW_BEST_TRAIT = auto()
    """How far that is below its user's best."""
    LOCAL_TRAIT = auto()
    """The user's local overhead."""
    CPU_TRAIT = auto()
    """The user's CPU overhead with the server to itself."""
    JITTER_TRAIT = auto()
    """A fixed scatter, which breaks ties between equal subchannels."""
    SIGNAL = auto()
    """What the option's server receives from its user."""
    LEAK = auto()
    """The same as interference, when the user sends elsewhere: 0 if cells do not interfere."""
    LEAK_ROOT = auto()
    """Its square root."""
    LOCAL = auto()
    """The user's local overhead."""
    UPLOAD_PRICE = auto()
    """The upload overhead times log(1 + SINR)."""
    CLAIM = auto()
    """The user's `cpu_claim`, over the mean of all users'."""
    CPU_PRICE = auto()
    """The server's CPU overhead over the square of the sum of its users' claims."""
    SEATS = auto()
    """How many users the server can serve."""


TRAITS = int(Fact.SIGNAL)


class Group(IntEnum):
    """The sets that an option belongs to, each numbered from 0."""

    LINK = 0
    """server * subchannels + subchannel: one less than the action."""
    USER_SUBCHANNEL = auto()
    """subchannel * users + user."""
    USER_SERVER = auto()
    """server * users + user."""


class Options(NamedTuple):
    """One instance's options, or with a first axis more, a batch's.

    Column `rank * users + user` is an option of that user. Only the first `width * users` columns
    are in use, where the width is the number of options that each user still has.
    """

    facts: Array
    """(len(Fact), columns) float32."""
    groups: Array
    """(len(Group), columns) uint32."""
    far_leak: Array
    """(servers, subchannels, users) float32: `Fact.LEAK` for links that are not options, else 0."""
    far_root: Array
    """The square root of `far_leak`."""


def listed_width(shape: tuple[int, ...], wanted: int) -> int:
    """How many options a user starts with: the same on each subchannel, and 2 if it can."""
    _, servers, subchannels = shape
    ranks = max(math.ceil(wanted / subchannels), _LEAST_RANKS)
    return subchannels * min(ranks, servers)


def new_options(shape: tuple[int, ...], width: int, *batch: int) -> Options:
    users, servers, subchannels = shape
    columns = TILE_COLUMNS * math.ceil(width * users / TILE_COLUMNS)
    return Options(
        facts=np.zeros((*batch, len(Fact), columns), np.float32),
        groups=np.zeros((*batch, len(Group), columns), np.uint32),
        far_leak=np.zeros((*batch, servers, subchannels, users), np.float32),
        far_root=np.zeros((*batch, servers, subchannels, users), np.float32),
    )


@inlined
def options_at(batch: Options, i: int) -> Options:
    return Options(batch.facts[i], batch.groups[i], batch.far_leak[i], batch.far_root[i])


@kernel
def list_options(
    network: Network, options: Options, width: int, ranked: Array, gains: Array
) -> None:
    """List each user's strongest links on each subchannel. The last two arrays are scratch."""
    users, servers, subchannels = network.gain.shape
    facts = options.facts
    groups = options.groups
    ranks = width // subchannels
    unit = 0.0
    mean_claim = 0.0
    for user in range(users):
        unit += network.users[user].local_overhead / users
        mean_claim += network.users[user].cpu_claim / users
    for user in range(users):
        task = network.users[user]
        best = best_gain(network, user)
        power_w = _likely_power_w(network, user, best)
        snr_per_gain = power_w / network.noise_w
        upload_s = task.input_bits * math.log(2) / network.bandwidth_hz
        upload_price = _bounded(overhead_per_s(network, task, power_w) * upload_s / unit)
        for subchannel in range(subchannels):
            count = 0
            scatter = _scatter(user * subchannels + subchannel)
            # Rank the servers by gain. Every link starts as a far one.
            for server in range(servers):
                gain = network.gain[user, server, subchannel]
                count = insert_ranked(ranked[:ranks], gains, count, server, gain)
                leak = _bounded(gain * snr_per_gain) if network.interference else 0.0
                options.far_leak[server, subchannel, user] = leak
            # The strongest become options, and are far no more.
            for rank in range(ranks):
                option = np.uint64((rank * subchannels + subchannel) * users + user)
                server = ranked[rank]
                groups[Group.LINK, option] = server * subchannels + subchannel
                groups[Group.USER_SUBCHANNEL, option] = subchannel * users + user
                groups[Group.USER_SERVER, option] = server * users + user
                server_hz = network.servers[server].server_hz
                facts[Fact.SIGNAL, option] = _bounded(gains[rank] * snr_per_gain)
                facts[Fact.LEAK, option] = options.far_leak[server, subchannel, user]
                facts[Fact.LOCAL, option] = _bounded(task.local_overhead / unit)
                facts[Fact.UPLOAD_PRICE, option] = upload_price
                facts[Fact.CLAIM, option] = task.cpu_claim / mean_claim
                facts[Fact.CPU_PRICE, option] = _bounded(mean_claim**2 / unit / server_hz)
                facts[Fact.SEATS, option] = min(network.servers[server].quota, subchannels)
                facts[Fact.BELOW_BEST_TRAIT, option] = _bounded(best * snr_per_gain)
                facts[Fact.JITTER_TRAIT, option] = scatter * _sameness(network.gain[user, server])
                options.far_leak[server, subchannel, user] = 0.0
    _scale_traits(facts, width * users)
    for index in range(width * users):
        facts[Fact.LEAK_ROOT, index] = math.sqrt(facts[Fact.LEAK, index])
    far_leak = flat(options.far_leak)
    far_root = flat(options.far_root)
    for index in range(len(far_leak)):
        far_root[index] = math.sqrt(far_leak[index])


@kernel
def _bounded(value: float) -> float:
    return min(max(value, _LEAST), _MOST)


@kernel
def _likely_power_w(network: Network, user: int, gain: float) -> float:
    """The power that the rule would give the user on a link of this gain, in a typical plan."""
    sinr_per_w = gain / network.noise_w
    if network.interference:
        sinr_per_w = min(sinr_per_w, _TYPICAL_SINR / network.users[user].max_power_w)
    return bisect_power(network, network.users[user], sinr_per_w)


@kernel
def _scatter(key: int) -> float:
    """A fixed number from -1 to 1. Without it, equal subchannels would stay tied for ever."""
    hashed = ((key % _HASH_PRIME + 1) ** 2 * _HASH_SQUARE + key * _HASH_LINEAR) % _HASH_PRIME
    return hashed * (2 / _HASH_PRIME) - 1


@kernel
def _sameness(gains: Array) -> float:
    """1 if a server's subchannels have equal gains, and near 0 if fading tells them apart."""
    least = math.inf
    most = 0.0
    for gain in gains:
        least = min(least, gain)
        most = max(most, gain)
    return (least / most) ** 2 if most > 0 else 0.0


@kernel
def _scale_traits(facts: Array, size: int) -> None:
    """Bring the traits to about -1 to 1. `BELOW_BEST_TRAIT` arrives as the user's best signal."""
    signal = facts[Fact.SIGNAL]
    below = facts[Fact.BELOW_BEST_TRAIT]
    for i in range(size):
        facts[Fact.SNR_TRAIT, i] = max(_SNR_SCALE * log(signal[i]) - ONE, _LEAST_SNR_TRAIT)
    for i in range(size):
        below[i] = max(_BELOW_BEST_SCALE * log(signal[i] / below[i]), _LEAST_BELOW_BEST_TRAIT)
    for i in range(size):
        facts[Fact.LOCAL_TRAIT, i] = TWO * min(facts[Fact.LOCAL, i], _MOST_LOCAL) - TWO
    for i in range(size):
        alone = facts[Fact.CPU_PRICE, i] * facts[Fact.CLAIM, i] * facts[Fact.CLAIM, i]
        facts[Fact.CPU_TRAIT, i] = _CPU_SCALE * min(alone, ONE)


@kernel
def narrow(options: Options, scores: Array, width: int, fewer: int, kept: Array) -> None:
    """Keep each user's `fewer` options of highest score.

    `kept` has room for all the options, and begins with the former columns of those that stay.
    """
    users = options.far_leak.shape[2]
    far_leak = flat(options.far_leak)
    far_root = flat(options.far_root)
    # `kept` first holds each option's rank. A rank is read before a column takes its place.
    _count_ahead(scores, width, users, kept)
    for user in range(users):
        column = user
        for option in range(user, width * users, users):
            if kept[option] < fewer and column < fewer * users:
                kept[column] = option
                column += users
            else:  # The link is an option no more, but its user is still heard there.
                index = options.groups[Group.LINK, option] * users + user
                far_leak[index] = options.facts[Fact.LEAK, option]
                far_root[index] = options.facts[Fact.LEAK_ROOT, option]
    keep_columns(options.facts[TRAITS:], kept[: fewer * users])
    keep_columns(options.groups, kept[: fewer * users])


@kernel
def _count_ahead(scores: Array, width: int, users: int, ahead: Array) -> None:
    """How many of its user's options outrank each one. The earlier wins a tie."""
    for option in range(width * users):
        ahead[option] = 0
    for first in range(0, width * users, users):
        for second in range(first + users, width * users, users):
            early = scores[first:]
            late = scores[second:]
            early_ahead = ahead[first:]
            late_ahead = ahead[second:]
            for user in range(users):
                early_ahead[user] += late[user] > early[user]
            for user in range(users):
                late_ahead[user] += early[user] >= late[user]


@kernel
def keep_columns(table: Array, kept: Array) -> None:
    """Move the columns that are kept to the front of the table.

    It works in place, which is safe because no column comes from an earlier one.
    """
    for row in range(len(table)):
        for column in range(len(kept)):
            table[row, column] = table[row, kept[column]]
