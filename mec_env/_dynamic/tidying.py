"""What follows at once from an answer or an event: wholes end, and queued uploads start."""

import math

from mec_env._compiling import kernel, seldom
from mec_env._cost_model.network import NOBODY, Record, ends_of, link_of
from mec_env._dynamic.hosts import leave_seat, schedule
from mec_env._dynamic.records import BLOCKED, INSTANT_S, SETTLED, TO_SEND, UPLOADING, WAIT, WAITING
from mec_env._dynamic.service import end_task, end_upload, start_upload
from mec_env._dynamic.simulation import Simulation
from mec_env._dynamic.waiting import weed_out


@seldom
def tidy(sim: Simulation) -> None:
    """Call it whenever `clock.untidy` is set, before time goes on or anyone is asked."""
    before, row = NOBODY, sim.clock.first_whole
    while row != NOBODY:
        whole = sim.tasks[row]
        if whole.is_changed:
            _end_if_due(sim, whole)
            whole.is_changed = False
        if whole.stage != SETTLED:
            before = row
        elif before == NOBODY:
            sim.clock.first_whole = whole.next_on_host
        else:
            sim.tasks[before].next_on_host = whole.next_on_host
        row = whole.next_on_host
    while sim.rules.send_queue and _start_an_upload(sim):
        pass
    sim.clock.untidy = False


@kernel
def _end_if_due(sim: Simulation, whole: Record) -> None:
    """It ends with its last part, or fails with the first that does."""
    last_s, failure_s = 0.0, math.inf
    row = whole.next_part
    while row != NOBODY:
        part = sim.tasks[row]
        end_s = part.arrival_s + part.latency_s if part.stage == SETTLED else math.inf
        last_s = max(last_s, end_s)
        failure_s = min(failure_s, end_s) if part.failed else failure_s
        row = part.next_part
    if failure_s <= sim.clock.now_s + INSTANT_S:
        _cancel_parts(sim, whole, failure_s)
    elif last_s == math.inf:
        return
    end_task(sim, whole, min(last_s, failure_s), failure_s < math.inf)


@kernel
def _cancel_parts(sim: Simulation, whole: Record, at_s: float) -> None:
    row = whole.next_part
    while row != NOBODY:
        part = sim.tasks[row]
        stage = part.stage
        if stage == UPLOADING:
            end_upload(sim, part)
        if stage != SETTLED:
            end_task(sim, part, at_s, True)
        if stage != SETTLED and stage != WAITING and stage != BLOCKED:
            leave_seat(sim.tasks, sim.hosts[part.host], row)
            schedule(sim.tasks, sim.hosts[part.host])
        row = part.next_part
    weed_out(sim, sim.devices[whole.user])


@kernel
def _start_an_upload(sim: Simulation) -> bool:
    """Among the heads of the queues for sending that can start, the lowest row goes first."""
    first, its_link = NOBODY, WAIT
    for device in sim.devices:
        while device.first_to_send != NOBODY and sim.tasks[device.first_to_send].stage != TO_SEND:
            device.first_to_send = sim.tasks[device.first_to_send].next_of_user
        row = device.first_to_send
        if row != NOBODY and device.sending == NOBODY and (first == NOBODY or row < first):
            link = _free_link(sim, sim.tasks[row])
            if link != WAIT:
                first, its_link = row, link
    if first != NOBODY:
        sim.tasks[first].link = its_link
        start_upload(sim, first)
    return first != NOBODY


@kernel
def _free_link(sim: Simulation, task: Record) -> int:
    """Its own if that is free; or else the same server's with the highest gain; or WAIT."""
    server, own = ends_of(sim.plan, task.link)
    best, most = WAIT, 0.0
    for subchannel, gain in enumerate(sim.network.gain[task.user, server]):
        if gain > 0 and sim.plan.holder[subchannel, server] == NOBODY:
            worth = math.inf if subchannel == own else gain
            if worth > most:
                best, most = link_of(sim.plan, server, subchannel), worth
    return best
