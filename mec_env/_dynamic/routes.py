"""Routes: a link that a task is uploaded on, and a host where it runs.

This is the one place that knows whether a route is open, and how long its way takes. The rules that
take no simulation work on whole arrays too, which is how `route_arrays.py` asks them.
"""

import math
from typing import Any

import numpy as np

from mec_env._compiling import Array, flat, kernel, seldom
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.network import LOCAL, NOBODY, Record, ends_of, link_of
from mec_env._dynamic.records import TO_SEND, TRAVELLING, UNSET, UPLOADING, WAIT
from mec_env._dynamic.simulation import Simulation, seconds_left, terms_at

CLOSED_BECAUSE = (
    "link {link} is in use",
    "the user has no gain on link {link}",
    "link {link} does not lead to host {host}, and there is no backhaul: set backhaul_bps",
    "its host is at its quota",
    "an extension has closed that place",
)
OPEN, _IN_USE, _NO_GAIN, _NO_WAY, _FULL, _CLOSED = range(1 + len(CLOSED_BECAUSE))
_FIRST: Any = np.int64(0)
"""Numba would compile a kernel once more for a Python integer."""


@kernel
def can_send(sender: Any, gain: Any, send_queue: bool) -> Any:
    """On a link where `sender` uploads, and where the user has this gain."""
    return ((sender == NOBODY) | send_queue) & (gain > 0)


@kernel
def takes_forwarded(host: Record) -> Any:
    """Whether links to other servers lead here too."""
    return host.bps > 0


@kernel
def has_seat(host: Record) -> Any:
    return host.held < host.quota


@kernel
def forwarding_s(host: Record, bits: float) -> Any:
    """From any other server to a host that takes forwarded tasks."""
    return host.delay_s + bits / (host.bps + (host.bps == 0))


@kernel
def can_forward(sim: Simulation) -> bool:
    """Whether there is a backhaul or a cloud."""
    return takes_forwarded(sim.hosts[len(sim.hosts) - 1])


@kernel
def is_usable(sim: Simulation, user: int, server: int, subchannel: int) -> bool:
    gain = sim.network.gain[user, server, subchannel]
    return can_send(sim.plan.holder[subchannel, server], gain, sim.rules.send_queue)


@kernel
def admits(sim: Simulation, user: int, host: int) -> bool:
    """Whether a place takes the user's first task. The host NOBODY is its own CPU."""
    return not terms_at(sim, user, host).closed and (host == NOBODY or has_seat(sim.hosts[host]))


@kernel
def why_closed(sim: Simulation, user: int, link: int, host: int) -> int:
    """OPEN, or 1 + an index into CLOSED_BECAUSE. The link LOCAL has the host NOBODY."""
    if link != LOCAL:
        server, subchannel = ends_of(sim.plan, link)
        if not is_usable(sim, user, server, subchannel):
            return _IN_USE if sim.network.gain[user, server, subchannel] > 0 else _NO_GAIN
        if host != server and not takes_forwarded(sim.hosts[host]):
            return _NO_WAY
    if admits(sim, user, host):
        return OPEN
    return _CLOSED if terms_at(sim, user, host).closed else _FULL


@kernel
def fee(sim: Simulation, user: int, host: int) -> float:
    """The overhead of a place's terms, apart from their time and their work."""
    terms = terms_at(sim, user, host)
    return terms.cost + (1 - sim.network.users[user].time_weight) * terms.energy_j


@kernel
def local_link(sim: Simulation, user: int) -> int:
    """What the action for local work stands for: LOCAL, or WAIT if that place is closed."""
    return LOCAL if admits(sim, user, NOBODY) else WAIT


@kernel
def host_of(sim: Simulation, decision: Record) -> int:
    """A host that is not set is the link's own server."""
    if decision.link <= LOCAL:
        return NOBODY
    return decision.host if decision.host >= 0 else ends_of(sim.plan, decision.link)[0]


@kernel
def travel_s(sim: Simulation, link: int, host: int, bits: float) -> float:
    """From the end of an upload until the task is at its host."""
    return 0.0 if host == ends_of(sim.plan, link)[0] else forwarding_s(sim.hosts[host], bits)


@kernel
def delays_s(sim: Simulation, user: int, link: int, host: int, bits: float) -> float:
    """All of a route's time but for the upload itself and the stay at its host."""
    terms = terms_at(sim, user, host)
    on_the_way_s = send_wait_s(sim, user, link) + terms.before_s + terms.after_s
    return travel_s(sim, link, host, bits) + on_the_way_s


@kernel
def travel_left_s(sim: Simulation, task: Record) -> float:
    """For a task that has a seat: what is left of its way, apart from its upload."""
    if task.stage == UPLOADING or task.stage == TO_SEND:
        bits, before_s = task.share * task.input_bits, 0.0
        if sim.rules.has_terms:
            bits, before_s = bits + task.extra_bits, task.before_s
        return travel_s(sim, task.link, task.host, bits) + before_s
    return task.reach_s - sim.clock.now_s if task.stage == TRAVELLING else 0.0


@kernel
def upload_left_s(sim: Simulation, task: Record) -> float:
    """For a task that has a seat, if the present rates lasted."""
    if task.stage == UPLOADING:
        return task.bits_left / max(sim.devices[task.user].rate_bps, 1e-99)
    return upload_s(sim, task.user, task.link, task.bits_left) if task.stage == TO_SEND else 0.0


@kernel
def send_wait_s(sim: Simulation, user: int, link: int) -> float:
    """With a queue for sending: roughly how soon a new upload would start."""
    if not sim.rules.send_queue:
        return 0.0
    return max(user_busy_s(sim, user), server_busy_s(sim, ends_of(sim.plan, link)[0]))


@seldom
def user_busy_s(sim: Simulation, user: int) -> float:
    """Until it has sent all that it has decided to, or until that has failed."""
    device = sim.devices[user]
    seconds = 0.0 if device.sending == NOBODY else _sent_in_s(sim, sim.tasks[device.sending], 0.0)
    row = device.first_to_send
    while row != NOBODY:
        if sim.tasks[row].stage == TO_SEND:
            seconds = _sent_in_s(sim, sim.tasks[row], seconds)
        row = sim.tasks[row].next_of_user
    return seconds


@seldom
def server_busy_s(sim: Simulation, server: int) -> float:
    """Until one of its links is free."""
    least = math.inf
    for sender in sim.plan.holder[:, server]:
        if sender == NOBODY:
            return 0.0
        least = min(least, _sent_in_s(sim, sim.tasks[sim.devices[sender].sending], 0.0))
    return least


@kernel
def _sent_in_s(sim: Simulation, task: Record, start_s: float) -> float:
    return max(min(start_s + upload_left_s(sim, task), seconds_left(sim.clock, task)), start_s)


@kernel
def senders_on(sim: Simulation, subchannel: int) -> int:
    senders = 0
    for holder in sim.plan.holder[subchannel]:
        senders += holder != NOBODY
    return senders


@kernel
def gain_on(sim: Simulation, user: int, link: int) -> float:
    return flat(sim.network.gain[user])[link - 1]


@kernel
def full_sinr(sim: Simulation, user: int, link: int) -> float:
    """At full power, under the uploads that are under way."""
    return sim.devices[user].max_power_w * gain_on(sim, user, link) / sim.heard_w[link]


@kernel
def upload_s(sim: Simulation, user: int, link: int, bits: float) -> float:
    """At full power, if the present rate lasted."""
    return bits / max(rate_bps(sim.network, full_sinr(sim, user, link)), 1e-99)


@kernel
def upload_s_at(sim: Simulation, user: int, link: int, bits: float, power_w: float) -> float:
    return bits / rate_bps(sim.network, power_w * (gain_on(sim, user, link) / sim.heard_w[link]))


@kernel
def _fastest_among(sim: Simulation, user: int, first: int, stop: int) -> int:
    """The user's best usable link to the servers from `first` up to `stop`; or WAIT."""
    best, most = WAIT, 0.0
    for server in range(first, stop):
        for subchannel in range(len(sim.plan.holder)):
            link = link_of(sim.plan, server, subchannel)
            quality = sim.network.gain[user, server, subchannel] / sim.heard_w[link]
            if quality > most and is_usable(sim, user, server, subchannel):
                best, most = link, quality
    return best


@kernel
def fastest_link(sim: Simulation, user: int) -> int:
    """To any server; or WAIT."""
    return _fastest_among(sim, user, _FIRST, len(sim.network.servers))


@kernel
def soonest_link(sim: Simulation, user: int, host: int, bits: float, fastest: int) -> int:
    """The open link that gets a task to a host soonest, or WAIT. `fastest` is `fastest_link`."""
    if not admits(sim, user, host):
        return WAIT
    own = _fastest_among(sim, user, host, min(host + 1, len(sim.network.servers)))
    if own == fastest or not takes_forwarded(sim.hosts[host]):
        return own
    if own == WAIT:
        return fastest
    around_s = upload_s(sim, user, fastest, bits) + travel_s(sim, fastest, host, bits)
    return own if upload_s(sim, user, own, bits) <= around_s else fastest


@kernel
def admit_by_gain(sim: Simulation, decisions: Array) -> None:
    """The static rule, for those who decide at once: the highest gain wins a link, and then a
    seat. Ties go to the lower user, and whoever loses computes locally. Uploads that can queue
    need not win a link."""
    for for_seats in range(1 if sim.rules.send_queue else 0, 2):
        for user, mine in enumerate(decisions):
            if mine.link <= LOCAL:
                continue
            host, gain = host_of(sim, mine), gain_on(sim, user, mine.link)
            room = sim.hosts[host].quota - sim.hosts[host].held if for_seats else 1
            for other, theirs in enumerate(decisions):
                if theirs.link <= LOCAL:
                    continue
                if host_of(sim, theirs) == host if for_seats else theirs.link == mine.link:
                    rival = gain_on(sim, other, theirs.link)
                    room -= rival > gain or (rival == gain and other < user)
            if room <= 0:
                mine.link = LOCAL
                if sim.controls.share:  # Its speed was meant for the rest of a split.
                    mine.local_hz = UNSET
