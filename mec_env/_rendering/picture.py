"""A map of what policies did with an instance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mec_env._compiling import Array
from mec_env._model.instance import Instance
from mec_env._model.outcome import evaluate
from mec_env._rendering.style import COLOURS, literal
from mec_env._rendering.text import capacity, headline, losers

_DASHES = ("solid", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_SHAPES = "o^Dv"
_NAMED_SUBCHANNELS = 8
_LOCAL: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "0.45", "ls": ""}
_LOSER: dict[str, Any] = {"marker": "x", "color": "black", "mew": 1.6, "ls": ""}
_SERVER: dict[str, Any] = {"marker": "s", "mfc": "0.9", "mec": "black", "ls": ""}


def draw(instance: Instance, actions: Mapping[str, Array], figure: Figure | None = None) -> Figure:
    """One panel for each named action."""
    figure = figure or Figure(dpi=100)
    figure.clear()
    side = 6.4 if instance.num_users <= 100 else 9.6
    figure.set_size_inches(side * len(actions), side + 0.8)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(1, len(actions), squeeze=False)[0]
    for axes, (name, action) in zip(panels, actions.items(), strict=True):
        _draw_panel(axes, instance, name, action)
    named = range(min(instance.num_subchannels, _NAMED_SUBCHANNELS))
    keys = {f"subchannel {index}": _subchannel(index) for index in named}
    keys |= {"local": _LOCAL, "pays more than locally": _LOSER, "server: users/capacity": _SERVER}
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=4 if len(actions) == 1 else 7,
        frameon=False,
        fontsize=8.5,
        handlelength=3,
        columnspacing=1,
    )
    return figure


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


def _draw_panel(axes: Axes, instance: Instance, name: str, action: Array) -> None:
    outcome, (users, servers) = evaluate(instance, action), _places(axes, instance)
    scale = float(np.clip((36 / instance.num_users) ** 0.2, 0.55, 1.25))
    server, subchannel = np.divmod(outcome.action - 1, instance.num_subchannels)
    offloads = outcome.action > 0
    for index in np.unique(subchannel[offloads]):
        on_it, style = offloads & (subchannel == index), _subchannel(index)
        ends = list(np.stack([users[on_it], servers[server[on_it]]], axis=1))
        axes.add_collection(
            LineCollection(ends, colors=style["color"], ls=style["ls"], lw=2 * scale)
        )
        axes.plot(*users[on_it].T, style["marker"], color=style["color"], ms=7 * scale, zorder=5)
    axes.plot(*users[~offloads].T, ms=7 * scale, zorder=5, **_LOCAL)
    axes.plot(*users[losers(instance, outcome)].T, ms=12 * scale, zorder=6, **_LOSER)
    axes.plot(*servers.T, ms=20 * scale, zorder=3, **_SERVER)
    loads = np.bincount(server[offloads], minlength=instance.num_servers)
    for (x, y), load, most in zip(servers, loads, capacity(instance), strict=True):
        axes.text(x, y, f"{load}/{most}", size=8.5 * scale, ha="center", va="center", zorder=7)
    title = headline(instance, outcome)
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
