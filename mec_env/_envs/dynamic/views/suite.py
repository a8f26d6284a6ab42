"""The suite's view: physical quantities for the asked user, and for each route of a shortlist."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_env._compiling import Array, entry, features, inlined, kernel
from mec_env._cost_model.network import NOBODY, Record, ends_of
from mec_env._dynamic.answers import local_run
from mec_env._dynamic.hosts import is_cloud, is_ordered, work_cycles
from mec_env._dynamic.records import INSTANT_S, ROUTE, WAIT
from mec_env._dynamic.routes import delays_s, fee, local_link, upload_s
from mec_env._dynamic.simulation import (
    Simulation,
    bits_to,
    cycles_at,
    first_task,
    local_wait_s,
    one_of,
    seconds_left,
    terms_at,
)
from mec_env._dynamic.slots import decider
from mec_env._envs.dynamic.views import raw
from mec_env._envs.dynamic.views.load import GAUGE, follow, mean_gains, strongest_server
from mec_env._envs.dynamic.views.neighbours import HARM, RIVALS, clearing_s, meet_neighbours
from mec_env._envs.dynamic.views.raw import (
    SHARE,
    compress,
    describe_host,
    describe_link,
    describe_user,
    survey,
)
from mec_env._envs.dynamic.views.shortlist import RANKS, ROUTES, shortlist
from mec_env._settings.dynamics import CONTROLS

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

# The raw view's columns and more, on the same scale. docs/observations.md says what each holds.
USER_UNITS = {
    **raw.USER_UNITS,
    "mean_snr": 1,
    "fading": SHARE,
    "harvest_w": 0.01,
    "offered_load": 1,
    "mean_work_s": 0.1,
    "mean_next": SHARE,
    **{f"sets_{name}": SHARE for name in CONTROLS},
}
ROUTE_UNITS = {
    **raw.HOST_UNITS,
    "input_bits": 1e6,
    "cycles": 1e8,
    "upload_s": 0.01,
    "run_s": 0.01,
    "return_s": 0.1,
    "energy_j": 1e-3,
    "fee": 0.01,
    "ordered": SHARE,
    "urgent_s": 0.1,
    "overlap_s": 0.1,
    "clearing_s": 0.01,
    "slowing": 0.03,
    "slowed_s": 0.01,
    "waiting_near": 1,
    "next_near": 1,
    "next_slowing": 0.03,
}
_USER = features(*USER_UNITS)
_ROUTE = features(*ROUTE_UNITS)
_ROWS = 1 + ROUTES
"""Local work has a row, and so has each route."""
_SCALES = 1 / np.array(list(USER_UNITS.values()) + list(ROUTE_UNITS.values()) * _ROWS)


class Notes(NamedTuple):
    """What the view works out on its way, for one simulation or for a batch."""

    gauge: Record
    """GAUGE: how loaded the network is."""
    ranks: Record
    """RANKS: scratch for the shortlist."""
    homes: Array
    """(users,): the strongest server of each user who waits."""
    demand: Array
    """(hosts,): see `load.follow`."""
    rivals: Array
    """(hosts,) RIVALS."""
    sums: Array
    """(subchannels,) SUMS."""
    harms: Array
    """(subchannels,) HARM."""
    uploads_s: Array
    """(1 + links,): how long the task's upload takes on each link."""


@inlined
def _notes_at(notes: Notes, i: int) -> Notes:
    gauge, ranks, homes, demand, rivals, sums, harms, uploads_s = notes
    return Notes(
        gauge[i], ranks[i], homes[i], demand[i], rivals[i], sums[i], harms[i], uploads_s[i]
    )


class SuiteView:
    """Shows the asked user's columns, and then a row for local work and one for each route."""

    choices = ROUTES + 2
    size = len(_SCALES)

    def __init__(self, batch: "Episodes") -> None:
        sims = batch.sims
        by_subchannel = (batch.count, batch.scenario.num_subchannels)
        self.menu = np.zeros((batch.count, 1, self.choices), ROUTE)
        """What each action stands for: local, the routes and waiting. A missing route waits."""
        self.menu["link"][..., 1:] = WAIT
        self.menu["host"] = NOBODY
        self.notes = Notes(
            gauge=np.zeros(batch.count, GAUGE),
            ranks=np.zeros(batch.count, RANKS),
            homes=np.zeros(sims.devices.shape, np.int64),
            demand=np.zeros(sims.hosts.shape),
            rivals=np.zeros(sims.hosts.shape, RIVALS),
            sums=np.zeros(by_subchannel, raw.SUMS),
            harms=np.zeros(by_subchannel, HARM),
            uploads_s=np.zeros(sims.heard_w.shape),
        )

    def read(self, batch: "Episodes") -> Array:
        """Update the menu, and return the observations: (environments, 1, size)."""
        rows = np.zeros((batch.count, 1, self.size), np.float32)
        # Two views of the same memory, in which the kernels can write each column by its name.
        stride = rows.strides[0]
        users = np.ndarray(batch.count, _USER, rows, 0, (stride,))
        route_strides = (stride, _ROUTE.itemsize)
        routes = np.ndarray((batch.count, _ROWS), _ROUTE, rows, _USER.itemsize, route_strides)
        batch.run(_show, self.notes, self.menu, _SCALES, users, routes, rows)
        return rows

    def masks(self, batch: "Episodes") -> Array:
        """(environments, 1, choices): which actions are open. Waiting always is."""
        masks = self.menu["link"] != WAIT
        masks[..., -1] = True
        return masks


@entry
def _show(
    first: int,
    stop: int,
    sims: Simulation,
    all_notes: Notes,
    menus: Array,
    scales: Array,
    users: Array,
    routes: Array,
    rows: Array,
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        notes = _notes_at(all_notes, i)
        menu = menus[i, 0, 1:-1]
        if decider(sim, 0) == NOBODY:
            for route in menu:
                route.link = WAIT
            continue
        # Mean gains change only between slots, so the homes are found once in each.
        if notes.gauge.slot != sim.clock.slot or notes.gauge.episode != sim.clock.episode:
            for user, device in enumerate(sim.devices):
                if device.waiting:
                    notes.homes[user] = strongest_server(mean_gains(sim, user))
        follow(sim, notes.gauge, notes.demand)
        task = first_task(sim, sim.clock.user)
        _describe_asked(sim, notes, users[i])
        menus[i, 0, 0].link = local_link(sim, task.user)
        if menus[i, 0, 0].link != WAIT:
            _describe_local(sim, task, routes[i, 0])
        listed = shortlist(sim, task, notes.uploads_s, notes.ranks, menu)
        for rank in range(listed):
            _describe_way(sim, notes, task, menu[rank], routes[i, 1 + rank])
            _describe_stay(sim, notes, task, menu[rank].host, routes[i, 1 + rank])
        compress(rows[i, 0], scales)


@kernel
def _describe_asked(sim: Simulation, notes: Notes, row: Record) -> None:
    """Fill in the columns about the asked user and the whole network."""
    user = sim.clock.user
    servers = len(sim.network.servers)
    device = sim.devices[user]
    describe_user(sim, user, row)
    row.best_snr = survey(sim, user, notes.sums)
    gain = mean_gains(sim, user)[notes.homes[user]]
    row.mean_snr = gain * device.max_power_w / sim.network.noise_w
    row.fading = 1 - sim.clock.correlation
    row.harvest_w = device.harvest_w
    row.offered_load = notes.gauge.offered_load
    row.mean_held = notes.gauge.seated
    row.mean_sending = notes.gauge.sending
    row.mean_waiting = notes.gauge.waiting
    row.mean_next = meet_neighbours(sim, notes.homes, notes.harms, notes.rivals) / servers
    work_s = 0.0
    for host in sim.hosts[:servers]:
        work_s += work_cycles(sim, host) / host.hz
    row.mean_work_s = work_s / servers
    row.sets_share = sim.controls.share
    row.sets_local_hz = sim.controls.local_hz
    row.sets_power_w = sim.controls.power_w
    row.sets_priority = sim.controls.priority


@kernel
def _describe_local(sim: Simulation, task: Record, row: Record) -> None:
    hz = sim.network.users[task.user].local_hz
    row.open = 1.0
    row.ordered = 1.0
    row.hz = hz
    row.work_s = local_wait_s(sim.clock, sim.devices[task.user])
    row.energy_j = local_run(sim, task, hz).energy_j
    row.travel_s = terms_at(sim, task.user, NOBODY).before_s
    _describe_place(sim, task, NOBODY, hz, row)


@kernel
def _describe_place(sim: Simulation, task: Record, host: int, hz: float, row: Record) -> None:
    """Fill in the columns that a host and the user's own CPU, which is NOBODY, both have."""
    row.cycles = cycles_at(sim, task, host)
    row.run_s = cycles_at(sim, task, host) / hz
    row.return_s = terms_at(sim, task.user, host).after_s
    row.fee = fee(sim, task.user, host)


@kernel
def _describe_way(sim: Simulation, notes: Notes, task: Record, route: Record, row: Record) -> None:
    """Fill in a route's columns about the upload, and the travel to its host."""
    describe_link(sim, task.user, route.link, notes.sums, row)
    bits = bits_to(sim, task, route.host)
    terms = terms_at(sim, task.user, route.host)
    seconds = min(upload_s(sim, task.user, route.link, bits), seconds_left(sim.clock, task))
    row.input_bits = bits
    row.upload_s = seconds
    sending_j = seconds * sim.devices[task.user].max_power_w / sim.network.amplifier_efficiency
    row.energy_j = sending_j + terms.energy_j
    row.travel_s = delays_s(sim, task.user, route.link, route.host, bits) - terms.after_s
    row.clearing_s = clearing_s(sim, route.link)
    _, subchannel = ends_of(sim.plan, route.link)
    harm = notes.harms[subchannel]
    row.slowing = harm.slowing
    row.slowed_s = harm.slowed_s
    row.next_slowing = harm.next_slowing


@kernel
def _describe_stay(sim: Simulation, notes: Notes, task: Record, index: int, row: Record) -> None:
    """Fill in a route's columns about its host, and the tasks that are there."""
    host = sim.hosts[index]
    describe_host(sim, host, notes.demand[index], row)
    _describe_place(sim, task, index, host.hz, row)
    row.ordered = is_ordered(host)
    row.waiting_near = notes.rivals[index].waiting_near
    row.next_near = notes.rivals[index].next_near
    due_s = seconds_left(sim.clock, task) + INSTANT_S
    urgent_cycles = 0.0
    overlap_cycles = 0.0
    seated = NOBODY if is_cloud(host) else host.first
    while seated != NOBODY:
        other = sim.tasks[seated]
        if seconds_left(sim.clock, other) <= due_s:
            urgent_cycles += other.cycles_left
        overlap_cycles += min(other.cycles_left, task.cycles)
        seated = other.next_on_host
    row.urgent_s = urgent_cycles / host.hz
    row.overlap_s = overlap_cycles / host.hz
