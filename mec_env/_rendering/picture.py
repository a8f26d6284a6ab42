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
_NAMED_SUBCHANNELS = 8
"""The legend names no more subchannels."""
_MOST_QUEUED = 8
"""No more of a server's queued tasks are drawn."""

# These are our choices, made by eye.
_PANEL_INCHES = 6.4
_LARGE_PANEL_INCHES = 9.6
_MANY_USERS = 100
"""With more users, a panel is large."""
_LEGEND_INCHES = 0.8
_USUAL_USERS = 36
_SHRINKING = 0.2
_LEAST_SCALE = 0.55
_MOST_SCALE = 1.25
"""Marks have a scale of 1 for the usual number of users, and shrink as this power of it."""
_CLOUD_GAP = 0.08
"""The cloud stands above the map by this share of the map's size."""

# The sizes of marks in points, at a scale of 1.
_USER_SIZE = 7
_LOSER_SIZE = 12
_WAITING_SIZE = 14
_SERVER_SIZE = 20
_FIRST_QUEUED_OFFSET = 14
_QUEUED_SPACING = 6

# What is drawn over what: the higher, the nearer the eye.
_ARROW_LAYER = 2
_SERVER_LAYER = 3
_USER_LAYER = 5
_MARK_LAYER = 6
_TEXT_LAYER = 7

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
        held = loads(instance, outcome)
        users, scale = _draw_map(axes, instance, outcome.action, held, capacity(instance))
        _mark(axes, users[losers(instance, outcome)], _LOSER_SIZE * scale, _LOSER)
        _title(axes, name, headline(instance, outcome))
    return figure


def draw_moments(moments: Mapping[str, Moment], figure: Figure | None = None) -> Figure:
    """One panel for each named moment of a dynamic episode."""
    keys = {
        "idle": _LOCAL,
        "computes locally": _COMPUTING,
        "tasks wait": _WAITING,
        "a task has failed": _LOSER,
        "server: tasks/quota": _SERVER,
        "queued at a server": _QUEUED,
        "a task travels": _TRAVELS,
    }
    first = next(iter(moments.values()))
    figure, panels = _panels(first.instance, len(moments), keys, figure)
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
        is_computing = (now.local_s > 0) & (now.link == 0)
        _mark(axes, users[is_computing], _USER_SIZE * scale, _COMPUTING)
        _mark(axes, users[now.waiting > 0], _WAITING_SIZE * scale, _WAITING)
        _mark(axes, users[now.failures > 0], _LOSER_SIZE * scale, _LOSER)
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


def _mark(axes: Axes, places: Array, size: float, style: dict[str, Any]) -> None:
    """Draw a mark over each of these users."""
    x, y = places.T
    axes.plot(x, y, ms=size, zorder=_MARK_LAYER, **style)


def _draw_hosts(axes: Axes, now: Moment, scale: float) -> None:
    """The cloud, a square for each queued task, and an arrow for each that travels."""
    users, hosts = _places(axes, now.instance)
    figure: Any = axes.figure
    if cloud := cloud_load(now):
        ground = np.vstack([users, hosts]) if now.corners is None else now.corners
        low, high = ground.min(axis=0), ground.max(axis=0)
        x = (low[0] + high[0]) / 2
        y = high[1] + _CLOUD_GAP * (high - low).max()
        hosts = np.vstack([hosts, [x, y]])
        outline = {"boxstyle": "round,pad=0.6", "fc": "#dbeaf7", "ec": "0.3"}
        axes.text(
            x, y, f"cloud {cloud}", ha="center", va="center", bbox=outline, zorder=_TEXT_LAYER
        )
        axes.update_datalim([(x, y)])
    for server, host in now.travelling:
        arrow = {"arrowstyle": "-|>", "shrinkA": 10 * scale, "shrinkB": 12, **_TRAVELS}
        axes.annotate("", hosts[host], hosts[server], arrowprops=arrow, zorder=_ARROW_LAYER)
    for host in np.flatnonzero(now.queued):
        for place in range(min(now.queued[host], _MOST_QUEUED)):
            offset = (_FIRST_QUEUED_OFFSET + _QUEUED_SPACING * place) * scale
            beside = offset_copy(axes.transData, figure, offset, units="points")
            axes.plot(
                *hosts[host], ms=_USER_SIZE * scale, transform=beside, zorder=_MARK_LAYER, **_QUEUED
            )


def _panels(
    instance: Instance, count: int, keys: dict[str, dict[str, Any]], figure: Figure | None
) -> tuple[Figure, Array]:
    """A cleared figure with a legend of these keys, and its row of `count` empty panels."""
    figure = figure or Figure(dpi=100)
    figure.clear()
    side = _PANEL_INCHES if instance.num_users <= _MANY_USERS else _LARGE_PANEL_INCHES
    figure.set_size_inches(side * count, side + _LEGEND_INCHES)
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
    axes: Axes, instance: Instance, link: Array, held: Array, most: Array, away: Array | None = None
) -> tuple[Array, float]:
    """Users, their links and the servers. Return the users' places, and the scale of the marks."""
    users, servers = _places(axes, instance)
    scale = (_USUAL_USERS / instance.num_users) ** _SHRINKING
    scale = min(max(scale, _LEAST_SCALE), _MOST_SCALE)
    if away is not None:
        users = np.where(away[:, None], np.nan, users)  # Matplotlib draws nothing at NaN.
    server, subchannel = np.divmod(link - 1, instance.num_subchannels)
    offloads = link > 0
    for index in np.unique(subchannel[offloads]):
        senders = offloads & (subchannel == index)
        style = _subchannel(index)
        ends = list(np.stack([users[senders], servers[server[senders]]], axis=1))
        axes.add_collection(
            LineCollection(ends, colors=style["color"], ls=style["ls"], lw=2 * scale)
        )
        axes.plot(
            *users[senders].T,
            style["marker"],
            color=style["color"],
            ms=_USER_SIZE * scale,
            zorder=_USER_LAYER,
        )
    axes.plot(*users[~offloads].T, ms=_USER_SIZE * scale, zorder=_USER_LAYER, **_LOCAL)
    axes.plot(*servers.T, ms=_SERVER_SIZE * scale, zorder=_SERVER_LAYER, **_SERVER)
    for (x, y), load, limit in zip(servers, held, most, strict=True):
        axes.text(
            x, y, f"{load}/{limit}", size=8.5 * scale, ha="center", va="center", zorder=_TEXT_LAYER
        )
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
    return _ring(instance.num_users, radius=2), _ring(instance.num_servers, radius=1)


def _ring(count: int, radius: float) -> Array:
    """(count, 2): places that are evenly spaced on a circle."""
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])
