"""The order in which users choose, and the ranking of the links open to them."""

from mec_env._compiling import Array, Index, flat, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, has_room, link_of


@kernel
def insert_ranked(items: Array, scores: Array, count: Index, item: int, score: float) -> Index:
    """Keep the best `len(items)` by falling score, the earlier first on a tie. Count them."""
    place = count
    while place > 0 and scores[place - 1] < score:
        if place < len(items):
            items[place], scores[place] = items[place - 1], scores[place - 1]
        place -= 1
    if place < len(items):
        items[place], scores[place] = item, score
    return min(count + 1, len(items))


@kernel
def best_gain(network: Network, user: int) -> float:
    best = 0.0
    for gain in flat(network.gain[user]):
        best = max(best, gain)
    return best


@kernel
def order_users(network: Network, order: Array, scratch: Array) -> None:
    """Users by falling local overhead, then by falling best gain."""
    for user in range(len(order)):
        insert_ranked(order, scratch, user, user, best_gain(network, user))
    for count in range(len(order)):
        user = order[count]
        insert_ranked(order, scratch, count, user, network.users[user].local_overhead)


@kernel
def rate_links(network: Network, plan: Plan, heard_w: Array, quality: Array) -> None:
    """Set `quality[link]` to the SINR per watt received, or to 0 if the link is not open."""
    for server in range(len(network.servers)):
        room = has_room(network, plan, server)
        for subchannel in range(len(plan.holder)):
            link = link_of(plan, server, subchannel)
            free = plan.holder[subchannel, server] == NOBODY
            quality[link] = 1 / heard_w[link] if room and free else 0.0


@kernel
def rank_links(network: Network, user: int, quality: Array, links: Array, sinr: Array) -> int:
    """Count and list a user's best open links, with their SINR at full power. LOCAL pads them."""
    gains, count = flat(network.gain[user]), 0
    for index in range(len(gains)):
        score = network.users[user].max_power_w * gains[index] * quality[1 + index]
        if score > 0:
            count = insert_ranked(links, sinr, count, 1 + index, score)
    for rank in range(count, len(links)):
        links[rank], sinr[rank] = LOCAL, 0.0
    return count


@kernel
def best_link(network: Network, user: int, quality: Array) -> int:
    """The first of `rank_links`."""
    gains = flat(network.gain[user])
    best = LOCAL
    best_score = 0.0
    for index in range(len(gains)):
        if gains[index] * quality[1 + index] > best_score:
            best, best_score = 1 + index, gains[index] * quality[1 + index]
    return best
