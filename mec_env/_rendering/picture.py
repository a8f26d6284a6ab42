"""A map of what policies did with an instance, or of one moment of a dynamic episode."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from mec_env._compiling import Array
from mec_env._model.instance import Instance
from mec_env._model.outcome import Outcome
from mec_env._rendering.moment import Moment, cloud_load
from mec_env._rendering.style import COLOURS, literal
from mec_env._rendering.text import capacity, headline, loads, losers

_DASHES = ("solid", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_SHAPES = "o^Dv"
_NAMED_SUBCHANNELS = _MOST_QUEUED = 8
_LOCAL: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "0.45", "ls": ""}
_COMPUTING: dict[str, Any] = _LOCAL | {"mfc": "0.3"}
_WAITING: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": COLOURS[5], "mew": 1.6, "ls": ""}
_LOSER: dict[str, Any] = {"marker": "x", "color": "black", "mew": 1.6, "ls": ""}
_SERVER: dict[str, Any] = {"marker": "s", "mfc": "0.9", "mec": "black", "ls": ""}
_QUEUED: dict[str, Any] = {"marker": "s", "color": COLOURS[1], "mec": "white", "ls": ""}
_TRAVELS: dict[str, Any] = {"color": "0.35", "lw": 1.2}


def draw(
    instance: Instance, outcomes: Mapping[str, Outcome], figure: Figure | None = None
) -> Figure:
    """One panel for each named outcome."""
    keys = {"local": _LOCAL, "pays more than locally": _LOSER, "server: users/capacity": _SERVER}
    figure, panels = _panels(instance, len(outcomes), keys, figure)
    for axes, (name, outcome) in zip(panels, outcomes.items(), strict=True):
        counts = loads(instance, outcome), capacity(instance)
        users, scale = _draw_map(axes, instance, outcome.action, *counts)
        axes.plot(*users[losers(instance, outcome)].T, ms=12 * scale, zorder=6, **_LOSER)
        _title(axes, name, headline(instance, outcome))
    return figure


def draw_moments(moments: Mapping[str, Moment], figure: Figure | None = None) -> Figure:
    """One panel for each named moment of a dynamic episode."""
    keys = {"idle": _LOCAL, "computes locally": _COMPUTING, "tasks wait": _WAITING}
    keys |= {"a task has failed": _LOSER, "server: tasks/quota": _SERVER}
    keys |= {"queued at a server": _QUEUED, "a task travels": _TRAVELS}
    figure, panels = _panels(next(iter(moments.values())).instance, len(moments), keys, figure)
    for axes, (name, now) in zip(panels, moments.items(), strict=True):
        users, scale = _draw_map(
            axes,
            now.instance,
            now.link,
            now.held[: now.instance.num_servers],
            now.quota[: now.instance.num_servers],
            now.away,
        )
        _draw_hosts(axes, now, scale)
        axes.plot(
            *users[(now.local_s > 0) & (now.link == 0)].T, ms=7 * scale, zorder=6, **_COMPUTING
        )
        axes.plot(*users[now.waiting > 0].T, ms=14 * scale, zorder=6, **_WAITING)
        axes.plot(*users[now.failures > 0].T, ms=12 * scale, zorder=6, **_LOSER)
        for user in np.flatnonzero(now.waiting > 1):
            axes.annotate(
                now.waiting[user], users[user], (8, 5), textcoords="offset points", size=8
            )
        for drawing in now.drawings:
            drawing(axes)
        if now.corners is not None:  # So that a film's frames all show the same ground.
            axes.update_datalim(now.corners)
        _title(axes, name, now.headline)
    return figure


def _draw_hosts(axes: Axes, now: Moment, scale: float) -> None:
    """The cloud, a square for each queued task, and an arrow for each that travels."""
    users, hosts = _places(axes, now.instance)
    figure: Any = axes.figure
    if cloud := cloud_load(now):
        ground = np.vstack([users, hosts]) if now.corners is None else now.corners
        low, high = ground.min(axis=0), ground.max(axis=0)
        x, y = (low[0] + high[0]) / 2, high[1] + 0.08 * (high - low).max()
        hosts = np.vstack([hosts, [x, y]])
        outline = {"boxstyle": "round,pad=0.6", "fc": "#dbeaf7", "ec": "0.3"}
        axes.text(x, y, f"cloud {cloud}", ha="center", va="center", bbox=outline, zorder=7)
        axes.update_datalim([(x, y)])
    for server, host in now.travelling:
        arrow = {"arrowstyle": "-|>", "shrinkA": 10 * scale, "shrinkB": 12, **_TRAVELS}
        axes.annotate("", hosts[host], hosts[server], arrowprops=arrow, zorder=2)
    for host in np.flatnonzero(now.queued):
        for place in range(min(now.queued[host], _MOST_QUEUED)):
            beside = offset_copy(axes.transData, figure, (14 + 6 * place) * scale, units="points")
            axes.plot(*hosts[host], ms=7 * scale, transform=beside, zorder=6, **_QUEUED)


def _panels(
    instance: Instance, count: int, keys: dict[str, dict[str, Any]], figure: Figure | None
) -> tuple[Figure, Array]:
    figure = figure or Figure(dpi=100)
    figure.clear()
    side = 6.4 if instance.num_users <= 100 else 9.6
    figure.set_size_inches(side * count, side + 0.8)
    figure.set_layout_engine("constrained")
    named = range(min(instance.num_subchannels, _NAMED_SUBCHANNELS))
    keys = {f"subchannel {index}": _subchannel(index) for index in named} | keys
    figure.legend(
        handles=[Line2D([], [], label=label, **style) for label, style in keys.items()],
        loc="outside lower center",
        ncols=4 if count == 1 else 9,
        frameon=False,
        fontsize=8.5,
        handlelength=3,
        columnspacing=1,
    )
    return figure, figure.subplots(1, count, squeeze=False)[0]


def pixels(figure: Figure) -> Array:
    """(height, width, 3) uint8."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def _subchannel(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "ls": _DASHES[index % len(_DASHES)],
        "marker": _SHAPES[index % len(_SHAPES)],
    }


def _draw_map(
    axes: Axes, instance: Instance, link: Array, held: Array, most: Array, away: Any = None
) -> tuple[Array, float]:
    """Users, their links and the servers. Return the users' places, and the scale of the marks."""
    users, servers = _places(axes, instance)
    scale = float(np.clip((36 / instance.num_users) ** 0.2, 0.55, 1.25))
    users = users if away is None else np.where(away[:, None], np.nan, users)
    server, subchannel = np.divmod(link - 1, instance.num_subchannels)
    offloads = link > 0
    for index in np.unique(subchannel[offloads]):
        on_it = offloads & (subchannel == index)
        style = _subchannel(index)
        ends = list(np.stack([users[on_it], servers[server[on_it]]], axis=1))
        axes.add_collection(
            LineCollection(ends, colors=style["color"], ls=style["ls"], lw=2 * scale)
        )
        axes.plot(*users[on_it].T, style["marker"], color=style["color"], ms=7 * scale, zorder=5)
    axes.plot(*users[~offloads].T, ms=7 * scale, zorder=5, **_LOCAL)
    axes.plot(*servers.T, ms=20 * scale, zorder=3, **_SERVER)
    for (x, y), load, limit in zip(servers, held, most, strict=True):
        axes.text(x, y, f"{load}/{limit}", size=8.5 * scale, ha="center", va="center", zorder=7)
    return users, scale


def _title(axes: Axes, name: str, title: str) -> None:
    axes.set_title(f"{literal(name)}\n{title}" if name else title, fontsize=11)


def _places(axes: Axes, instance: Instance) -> tuple[Array, Array]:
    """Users' and servers' positions; two rings if the instance has none."""
    axes.set_aspect("equal", adjustable="datalim")
    if instance.user_xy_m is not None and instance.server_xy_m is not None:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        return instance.user_xy_m, instance.server_xy_m
    axes.set(xticks=[], yticks=[], xlabel="a diagram: the instance has no positions")
    users, servers = (
        radius * np.exp(2j * np.pi * np.arange(count) / count)
        for radius, count in ((2, instance.num_users), (1, instance.num_servers))
    )
    return np.column_stack([users.real, users.imag]), np.column_stack([servers.real, servers.imag])
