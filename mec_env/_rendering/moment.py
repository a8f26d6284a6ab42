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
    """(hosts,): how many seats there are."""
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
    """The present moment of simulation i. It holds copies, so it can be drawn later."""
    clock = sims.clock[i]
    devices = sims.devices[i]
    tasks = sims.tasks[i, : clock["arrived"]]
    ended = np.count_nonzero((tasks["stage"] == SETTLED) & (tasks["part_of"] < 0))
    mean_overhead = (devices["paid"].sum() + clock["charged"]) / max(ended, 1)
    headline = (
        f"{clock['now_s']:.1f} s: {ended:,} tasks ended, {devices['failures'].sum():,} failed, "
        f"mean overhead {mean_overhead:.2f}"
    )

    corners = None
    if not clock["frozen"] and instance.user_xy_m is not None:
        south_west = np.array([clock["west_m"], clock["south_m"]])
        size = np.array([clock["width_m"], clock["height_m"]])
        corners = np.array([south_west, south_west + size])

    hosts = sims.hosts[i]
    link = sims.plan.link[i].copy()
    waiting = devices["waiting"].copy()
    queued_at = tasks["host"][tasks["stage"] == QUEUED]
    on_way = tasks[tasks["stage"] == TRAVELLING]
    from_server = (on_way["link"] - 1) // instance.num_subchannels
    return Moment(
        instance=instance,
        link=link,
        held=hosts["held"].copy(),
        quota=hosts["quota"].copy(),
        queued=np.bincount(queued_at, minlength=len(hosts)),
        travelling=np.column_stack([from_server, on_way["host"]]),
        waiting=waiting,
        local_s=np.maximum(devices["free_at_s"] - clock["now_s"], 0),
        failures=devices["failures"].copy(),
        away=(devices["away"] > 0) & (waiting == 0) & (link == 0),
        headline=headline,
        corners=corners,
        drawings=drawings,
    )


def cloud_load(moment: Moment) -> str:
    """The cloud's tasks as text, over its quota if it has one. Without a cloud it is empty."""
    if len(moment.held) == moment.instance.num_servers:
        return ""
    if moment.quota[-1] < NO_LIMIT:
        return f"{moment.held[-1]}/{moment.quota[-1]}"
    return f"{moment.held[-1]}"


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
