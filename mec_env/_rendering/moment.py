"""One moment of a dynamic episode, and how it reads as text."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array
from mec_env._dynamic.records import NO_LIMIT, QUEUED, SETTLED, TRAVELLING
from mec_env._dynamic.simulation import Simulation
from mec_env._model.instance import Instance
from mec_env._rendering.text import server_rows


class Moment(NamedTuple):
    instance: Instance
    link: Array
    """(users,): the link on which each user uploads, or 0."""
    held: Array
    """(hosts,): the tasks that have a seat."""
    quota: Array
    queued: Array
    """(hosts,): those of them that are there, and wait for a core."""
    travelling: Array
    """(tasks, 2): from which server, to which host."""
    waiting: Array
    """(users,): tasks that are not yet decided."""
    local_s: Array
    """(users,): the work that each user's own CPU has left."""
    failures: Array
    """(users,): so far."""
    away: Array
    """(users,) bool: outside its track, with no task left."""
    headline: str
    corners: Array | None
    """Of the map on which users move."""
    drawings: Sequence[Callable[[Any], None]] = ()
    """Each extension's `draw`."""


def moment_of(instance: Instance, sims: Simulation, i: int, drawings: Sequence[Any]) -> Moment:
    clock = sims.clock[i]
    devices = sims.devices[i]
    tasks = sims.tasks[i, : clock["arrived"]]
    ended = np.count_nonzero((tasks["stage"] == SETTLED) & (tasks["part_of"] < 0))
    headline = (
        f"{clock['now_s']:.1f} s: {ended:,} tasks ended, {devices['failures'].sum():,} failed, "
        f"mean overhead {(devices['paid'].sum() + clock['charged']) / max(ended, 1):.2f}"
    )
    near = np.array([clock["west_m"], clock["south_m"]])
    size = np.array([clock["width_m"], clock["height_m"]])
    corners = (
        None if clock["frozen"] or instance.user_xy_m is None else np.array([near, near + size])
    )
    local_s = np.maximum(devices["free_at_s"] - clock["now_s"], 0)
    counts = (sims.hosts["held"][i], devices["waiting"], local_s, devices["failures"])
    link, held, waiting, local_s, failures = (
        np.array(column) for column in (sims.plan.link[i], *counts)
    )
    quota = sims.hosts["quota"][i].copy()
    queued = np.bincount(tasks["host"][tasks["stage"] == QUEUED], minlength=len(held))
    on_way = tasks[tasks["stage"] == TRAVELLING]
    travelling = np.column_stack([(on_way["link"] - 1) // instance.num_subchannels, on_way["host"]])
    away = (devices["away"] > 0) & (waiting == 0) & (link == 0)
    hosts = (held, quota, queued, travelling)
    return Moment(
        instance, link, *hosts, waiting, local_s, failures, away, headline, corners, drawings
    )


def cloud_load(moment: Moment) -> str:
    """Its tasks, over any quota; empty if there is no cloud."""
    if len(moment.held) == moment.instance.num_servers:
        return ""
    return f"{moment.held[-1]}" + f"/{moment.quota[-1]}" * int(moment.quota[-1] < NO_LIMIT)


def describe_moment(moment: Moment) -> str:
    """A row for each server, with who uploads on each subchannel; then queues and failures."""

    def listed(values: Array, form: str) -> str:
        cells = [f"{user} ({values[user]:{form}})" for user in np.flatnonzero(values)]
        return ", ".join(cells) or "nobody"

    names = list(map(str, range(len(moment.link))))
    lines = [
        moment.headline,
        *server_rows(moment.instance, moment.link, names, moment.held, moment.quota),
        f"waiting (tasks): {listed(moment.waiting, 'd')}",
        f"computing locally (seconds left): {listed(moment.local_s, '.1f')}",
        f"failed (tasks): {listed(moment.failures, 'd')}",
    ]
    if cloud := cloud_load(moment):
        lines.append(f"cloud: {cloud}")
    if moment.queued.any():
        lines.append(f"queued at servers (tasks): {listed(moment.queued, 'd')}")
    if moment.travelling.size:
        places = [*range(moment.instance.num_servers), "cloud"]
        ways = (f"{server} to {places[host]}" for server, host in moment.travelling)
        lines.append(f"travelling: {', '.join(ways)}")
    return "\n".join(lines) + "\n"
