"""The open routes of the asked user, and what each would cost the tasks that are present.

A route has two stages, an upload and a stay at a host, and many routes share each. So
`list_routes` estimates every stage once, and `estimate_of` joins the two of one route.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, inlined, kernel, record, seldom
from mec_env._cost_model.computation import total_server_hz
from mec_env._cost_model.network import NOBODY, Record, ends_of, link_of
from mec_env._dynamic.answers import local_run
from mec_env._dynamic.forecasts import STAY, forecast_stay
from mec_env._dynamic.routes import (
    admits,
    can_forward,
    fee,
    forwarding_s,
    has_seat,
    is_usable,
    send_wait_s,
    takes_forwarded,
)
from mec_env._dynamic.simulation import (
    Simulation,
    bits_to,
    cycles_at,
    first_task,
    local_wait_s,
    seconds_left,
    terms_at,
)
from mec_env._envs.dynamic.views.load import GAUGE
from mec_env._envs.dynamic.views.tiny import TINY
from mec_env._envs.dynamic.views.uploads import UPLOAD, estimate_upload, listen, quiet_cost

QUESTION = record(
    "priority",  # What the task is taken to have.
    "alone_s",  # Its time alone on an average server.
    "size",  # That time, weighted.
    "quiet_cost",  # Of its upload on its best link, without interference.
    ("user", "i8"),
    ("routes", "i8"),  # How many are open.
)
OPEN_ROUTE = record(
    ("link", "i4"),
    ("host", "i4"),
    "cost",  # That of its `Estimate`.
    ("is_offered", "i8"),  # Whether an action stands for it.
)


class Estimates(NamedTuple):
    """About one question; or, with one more axis in front, about one in each simulation."""

    question: Record
    gauge: Record
    demand: Array
    """(hosts,): see `load.follow`."""
    routes: Array
    """OPEN_ROUTE, host by host."""
    uploads: Array
    """UPLOAD, by link."""
    stays: Array
    """STAY: by link, at its own server; and then by host, for a task that is forwarded."""


def new_estimates(sims: Simulation, routes: int) -> Estimates:
    count, hosts = sims.hosts.shape
    links = sims.heard_w.shape[1]
    return Estimates(
        question=np.ones(count, QUESTION),
        gauge=np.zeros(count, GAUGE),
        demand=np.zeros((count, hosts)),
        routes=np.zeros((count, routes), OPEN_ROUTE),
        uploads=np.zeros((count, links), UPLOAD),
        stays=np.zeros((count, links + hosts), STAY),
    )


@inlined
def estimates_at(many: Estimates, i: int) -> Estimates:
    question, gauge, demand, routes, uploads, stays = many
    return Estimates(question[i], gauge[i], demand[i], routes[i], uploads[i], stays[i])


class Estimate(NamedTuple):
    """What one answer would cost, if no other task came."""

    cost: float
    """The overhead that it adds to the tasks present, its own too."""
    execution: float
    """`execution_s` times the user's time weight."""
    failures: float
    """How many tasks it would make fail, this one included."""
    fails: bool
    """Whether this task itself would fail."""
    energy_j: float
    """What it takes from the user's battery."""
    work_s: float
    """The work that the host, or the user's own CPU, already has."""
    quiet_upload: float
    """`upload` without interference."""
    upload: float
    """The overhead of the task's own upload."""
    upload_harm: float
    """The overhead added to uploads under way, and to the user's queue."""
    execution_harm: float
    """The overhead added to the host's other tasks."""
    noise: float
    """What later uploads would hear."""
    upload_s: float
    execution_s: float
    """All of the task's time but for its upload."""
    remaining_s: float
    """The work that the host still has when the task gets there."""


@kernel
def list_routes(sim: Simulation, estimated: Estimates, user: int) -> None:
    """List the user's open routes in `estimated`, host by host, each with its cost.

    A forwarded task is taken to reach its host as soon as the best link would allow.
    """
    question = estimated.question
    task = first_task(sim, user)
    question.user = user
    question.routes = 0
    shortest_s = _estimate_uploads(sim, estimated, task)
    links = len(estimated.uploads)
    for index, host in enumerate(sim.hosts):
        if not admits(sim, user, index):
            continue
        # The host's own links. The cloud has none.
        first = link_of(sim.plan, index, 0)
        stop = min(link_of(sim.plan, index + 1, 0), links)
        if sim.rules.has_terms:
            is_reached_by_all = takes_forwarded(host)
            first_used = 1 if is_reached_by_all else first
            stop_used = links if is_reached_by_all else stop
            _heed_bits(sim, estimated, first_used, stop_used, index)
        for link in range(first, stop):
            upload = estimated.uploads[link]
            if upload.is_usable:
                arrives_in_s = upload.wait_s + upload.seconds
                _forecast(sim, question, index, arrives_in_s, estimated.stays[link])
        # If tasks can be forwarded here, every link leads here, and the others' share one stay.
        if takes_forwarded(host) and shortest_s < math.inf:
            way_s = forwarding_s(host, bits_to(sim, task, index))
            _forecast(sim, question, index, shortest_s + way_s, estimated.stays[links + index])
            estimated.stays[links + index].execution_s += way_s
            first = 1
            stop = links
        for link in range(first, stop):
            if estimated.uploads[link].is_usable:
                route = estimated.routes[question.routes]
                route.link = link
                route.host = index
                route.cost = _joined(sim, estimated, link, index).cost
                route.is_offered = True
                question.routes += 1


@kernel
def _estimate_uploads(sim: Simulation, estimated: Estimates, task: Record) -> float:
    """Estimate the upload on each link that leads anywhere. Return the shortest time."""
    question = estimated.question
    servers = len(sim.network.servers)
    best_nats = 0.0
    shortest_s = math.inf
    if sim.rules.send_queue:
        for link in range(1, len(estimated.uploads)):
            estimated.uploads[link].wait_s = send_wait_s(sim, question.user, link)
    for subchannel in range(len(sim.plan.holder)):
        listen(sim, question.user, subchannel, estimated.demand, estimated.uploads)
        for server in range(servers):
            link = link_of(sim.plan, server, subchannel)
            upload = estimated.uploads[link]
            best_nats = max(best_nats, upload.quiet_nats)
            leads_anywhere = can_forward(sim) or has_seat(sim.hosts[server])
            upload.is_usable = leads_anywhere and is_usable(sim, question.user, server, subchannel)
            if upload.is_usable:
                estimate_upload(sim, task, link, task.input_bits, estimated.uploads)
                shortest_s = min(shortest_s, upload.wait_s + upload.seconds)
    total_hz = total_server_hz(sim.network)
    question.quiet_cost = quiet_cost(sim, task, task.input_bits, best_nats)
    question.alone_s = task.cycles * servers / total_hz
    question.size = sim.network.users[task.user].time_weight * task.cycles * servers / total_hz
    return shortest_s


@seldom
def _heed_bits(sim: Simulation, estimated: Estimates, first: int, stop: int, host: int) -> None:
    """Estimate these links' uploads anew, where the host's terms change the bits to send."""
    task = first_task(sim, estimated.question.user)
    bits = bits_to(sim, task, host)
    for link in range(first, stop):
        if estimated.uploads[link].is_usable and estimated.uploads[link].bits != bits:
            estimate_upload(sim, task, link, bits, estimated.uploads)


@kernel
def _forecast(sim: Simulation, question: Record, host: int, in_s: float, stay: Record) -> None:
    """Fill in the STAY of the asked task at a host, if it gets there in `in_s` seconds."""
    task = first_task(sim, question.user)
    terms = terms_at(sim, question.user, host)
    stay.priority = question.priority
    stay.cycles = cycles_at(sim, task, host)
    stay.reach_in_s = in_s + terms.before_s
    forecast_stay(sim, task, sim.hosts[host], stay)
    stay.execution_s += terms.before_s + terms.after_s


@kernel
def estimate_of(sim: Simulation, estimated: Estimates, link: int, host: int) -> Estimate:
    """The estimate of a route that `list_routes` found open."""
    if sim.rules.has_terms:
        # Adding 0 widens any integer to 64 bits, so that all callers share one compiled copy.
        _heed_bits(sim, estimated, link + 0, link + 1, host + 0)
    return _joined(sim, estimated, link, host)


@kernel
def _joined(sim: Simulation, estimated: Estimates, link: int, host: int) -> Estimate:
    """Join the upload on a link and the stay at a host into the estimate of that route."""
    user = estimated.question.user
    upload = estimated.uploads[link]
    server, _ = ends_of(sim.plan, link)
    place = link if server == host else len(estimated.uploads) + host
    stay = estimated.stays[place]
    execution_s = stay.execution_s + upload.wait_s
    energy_j = upload.energy_j
    fees = 0.0
    if sim.rules.has_terms:
        energy_j = energy_j + terms_at(sim, user, host).energy_j
        fees = fee(sim, user, host)
    execution = sim.network.users[user].time_weight * execution_s
    is_late = upload.seconds + execution_s > seconds_left(sim.clock, first_task(sim, user))
    fails = is_late or energy_j > sim.devices[user].charge_j
    failures = upload.failures + stay.failures + fails
    cost = upload.cost + upload.harm + execution + stay.harm + sim.rules.failure_cost * failures
    return Estimate(
        cost=cost + fees,
        execution=execution,
        failures=failures,
        fails=fails,
        energy_j=energy_j,
        work_s=stay.work_s,
        quiet_upload=upload.quiet_cost,
        upload=upload.cost,
        upload_harm=upload.harm,
        execution_harm=stay.harm,
        noise=upload.noise,
        upload_s=upload.seconds,
        execution_s=execution_s,
        remaining_s=stay.remaining_s,
    )


@kernel
def local_estimate(sim: Simulation, user: int, hz: float) -> Estimate:
    """The estimate of running the user's first task on its own CPU, at `hz`."""
    task = first_task(sim, user)
    weight = sim.network.users[user].time_weight
    run = local_run(sim, task, hz)
    execution = weight * (run.end_s - sim.clock.now_s)
    cost = sim.rules.failure_cost if run.fails else execution
    if not run.is_refused:
        cost += (1 - weight) * run.energy_j + terms_at(sim, user, NOBODY).cost
    queued_s = local_wait_s(sim.clock, sim.devices[user])
    return _without_route(cost, execution, run.fails, run.energy_j, queued_s, 0.0)


@kernel
def waiting_estimate(sim: Simulation, question: Record) -> Estimate:
    """The estimate of waiting a slot. It fails if the task would not be asked about again."""
    cost = sim.network.users[question.user].time_weight * sim.rules.slot_s
    fails = seconds_left(sim.clock, first_task(sim, question.user)) <= sim.rules.slot_s
    return _without_route(cost, question.size, fails, 0.0, 0.0, question.quiet_cost)


@kernel
def _without_route(
    cost: float, execution: float, fails: bool, energy_j: float, work_s: float, quiet_upload: float
) -> Estimate:
    return Estimate(
        cost=cost,
        execution=execution,
        failures=1.0 if fails else 0.0,
        fails=fails,
        energy_j=energy_j,
        work_s=work_s,
        quiet_upload=quiet_upload,
        upload=0.0,
        upload_harm=0.0,
        execution_harm=0.0,
        noise=0.0,
        upload_s=0.0,
        execution_s=0.0,
        remaining_s=0.0,
    )


@kernel
def drain(energy_j: float, device: Record) -> float:
    """The share of the battery's present charge that an answer would use."""
    return energy_j / max(device.charge_j, energy_j, TINY)
