"""The menu of the suite's view: the open routes on which a task would be done soonest."""

from mec_env._compiling import Array, kernel, record
from mec_env._cost_model.network import NOBODY, Record, link_of
from mec_env._cost_model.ranking import insert_ranked
from mec_env._dynamic.hosts import is_cloud, work_cycles
from mec_env._dynamic.records import WAIT
from mec_env._dynamic.routes import OPEN, admits, delays_s, takes_forwarded, upload_s, why_closed
from mec_env._dynamic.simulation import Simulation, bits_to, cycles_at

ROUTES = 12
LINKS_OF_A_HOST = 4
"""The menu has so many routes, and at most so many of them lead to one host."""
_UPLOAD_WEIGHT = 4.0
"""An upload is in others' way too, so its seconds count so many times."""
RANKS = record(
    ("routes", f"{ROUTES}i8"),  # Each is host * (1 + links) + link.
    ("route_scores", f"{ROUTES}f8"),
    ("links", f"{LINKS_OF_A_HOST}i8"),
    ("link_scores", f"{LINKS_OF_A_HOST}f8"),
)
"""Scratch: the best routes so far, and the best links to one host."""


@kernel
def shortlist(sim: Simulation, task: Record, uploads_s: Array, ranks: Record, menu: Array) -> int:
    """Fill in `menu`; `uploads_s` is scratch. Return how many routes there are."""
    links = len(uploads_s)
    for link in range(1, links):
        uploads_s[link] = upload_s(sim, task.user, link, task.input_bits)
    count = 0
    for index, host in enumerate(sim.hosts):
        if not admits(sim, task.user, index):
            continue
        bits = bits_to(sim, task, index)
        cycles = cycles_at(sim, task, index)
        cycles_ahead = 0.0 if is_cloud(host) else work_cycles(sim, host)
        there_s = (cycles + cycles_ahead) / host.hz
        if takes_forwarded(host):  # Every link leads here.
            first = 1
            stop = links
        else:
            first = link_of(sim.plan, index, 0)
            stop = link_of(sim.plan, index + 1, 0)

        # Find the host's best links.
        found = 0
        for link in range(first, stop):
            seconds = uploads_s[link]
            if bits != task.input_bits:
                seconds = upload_s(sim, task.user, link, bits)
            score = -_UPLOAD_WEIGHT * seconds - there_s
            is_beaten = count == ROUTES and score <= ranks.route_scores[ROUTES - 1]
            if not is_beaten and why_closed(sim, task.user, link, index) == OPEN:
                score -= delays_s(sim, task.user, link, index, bits)
                found = insert_ranked(ranks.links, ranks.link_scores, found, link, score)

        # Let them compete with the other hosts'.
        for rank in range(found):
            route = index * links + ranks.links[rank]
            score = ranks.link_scores[rank]
            count = insert_ranked(ranks.routes, ranks.route_scores, count, route, score)
    for rank in range(ROUTES):
        if rank < count:
            menu[rank].link = ranks.routes[rank] % links
            menu[rank].host = ranks.routes[rank] // links
        else:
            menu[rank].link = WAIT
            menu[rank].host = NOBODY
    return count
