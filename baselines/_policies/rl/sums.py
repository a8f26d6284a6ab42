"""Sums over related options: all that one option learns of the others.

Each takes a value for every option in use, and writes a sum for every option, which may overwrite
the values. Each is its own transpose, but for `received` and `caused`, which are each other's.
"""

from baselines._policies.rl.float32 import ZERO
from baselines._policies.rl.options import Group, Options
from mec_env._internal.kernels import Array, kernel


@kernel
def _add_up(values: Array, group: Array, totals: Array) -> None:
    """Set `totals[g]` to the sum of the values in group g."""
    for index in range(len(totals)):
        totals[index] = ZERO
    for i in range(len(values)):
        totals[group[i]] += values[i]


@kernel
def _over_others(values: Array, group: Array, totals: Array, sums: Array) -> None:
    """Set each option's sum to that of the other values in its group."""
    _add_up(values, group, totals)
    for i in range(len(values)):
        sums[i] = totals[group[i]] - values[i]


@kernel
def over_rivals(options: Options, values: Array, totals: Array, sums: Array) -> None:
    """Sum over the other options on the same link."""
    servers, subchannels, _ = options.far_leak.shape
    _over_others(values, options.groups[Group.LINK], totals[0, : servers * subchannels], sums)


@kernel
def over_user(options: Options, values: Array, totals: Array, sums: Array) -> None:
    """Sum over all the options of the same user."""
    by_user = totals[0, : options.far_leak.shape[2]]
    for user in range(len(by_user)):
        by_user[user] = ZERO
    for first in range(0, len(values), len(by_user)):
        values_at_rank = values[first:]
        for user in range(len(by_user)):
            by_user[user] += values_at_rank[user]
    repeat(by_user, len(values), sums)


@kernel
def repeat(by_user: Array, size: int, by_option: Array) -> None:
    """Give each of the first `size` options its user's value."""
    for first in range(0, size, len(by_user)):
        options_at_rank = by_option[first:]
        for user in range(len(by_user)):
            options_at_rank[user] = by_user[user]


@kernel
def over_neighbours(options: Options, values: Array, totals: Array, sums: Array) -> None:
    """Sum over other users' options on the other links of the same server."""
    servers, subchannels, users = options.far_leak.shape
    link = options.groups[Group.LINK]
    pair = options.groups[Group.USER_SERVER]
    by_link = totals[0, : servers * subchannels]
    by_pair = totals[1, : servers * users]
    _add_up(values, link, by_link)
    _add_up(values, pair, by_pair)
    for server in range(servers):
        links = by_link[server * subchannels :]
        total = ZERO
        for subchannel in range(subchannels):
            total += links[subchannel]
        for subchannel in range(subchannels):
            links[subchannel] = total - links[subchannel]
    # Take away the user's own options there. This one is not among them, so it is given back.
    for i in range(len(values)):
        sums[i] = by_link[link[i]] - by_pair[pair[i]] + values[i]


@kernel
def received(
    options: Options, near: Array, far: Array, values: Array, totals: Array, sums: Array
) -> None:
    """Sum over other users' options on the subchannel at other servers, times what arrives here.

    `near` and `far` say what reaches a link from a user, as `Fact.LEAK` and `far_leak` do. The sum
    at each link stays in `totals[0]`, and a user's on each subchannel in `totals[1]`.
    """
    servers, subchannels, users = far.shape
    link = options.groups[Group.LINK]
    by_link = totals[0]
    sent = totals[1, : subchannels * users]
    # What reaches each option's link from its own user, when that sends to other servers.
    _over_others(values, options.groups[Group.USER_SUBCHANNEL], sent, sums)
    for i in range(len(values)):
        sums[i] *= near[i]
    # What reaches each link from the users for whom it is no option.
    for server in range(servers):
        for subchannel in range(subchannels):
            senders = sent[subchannel * users :]
            total = ZERO
            for user in range(users):
                total += senders[user] * far[server, subchannel, user]
            by_link[server * subchannels + subchannel] = total
    # A link hears both kinds. An option then leaves out its own user.
    for i in range(len(values)):
        by_link[link[i]] += sums[i]
    for i in range(len(values)):
        sums[i] = by_link[link[i]] - sums[i]


@kernel
def caused(
    options: Options, near: Array, far: Array, values: Array, totals: Array, sums: Array
) -> None:
    """Sum over the same options as `received`, times what reaches them from this one's user."""
    servers, subchannels, users = far.shape
    pair = options.groups[Group.USER_SUBCHANNEL]
    by_link = totals[0]
    by_pair = totals[1, : subchannels * users]
    over_rivals(options, values, totals, sums)
    for i in range(len(values)):
        sums[i] *= near[i]
    _add_up(sums[: len(values)], pair, by_pair)
    for server in range(servers):
        for subchannel in range(subchannels):
            senders = by_pair[subchannel * users :]
            total = by_link[server * subchannels + subchannel]
            for user in range(users):
                senders[user] += total * far[server, subchannel, user]
    for i in range(len(values)):
        sums[i] = by_pair[pair[i]] - sums[i]
