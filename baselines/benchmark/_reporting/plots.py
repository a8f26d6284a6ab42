"""The benchmark's figures."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from baselines.benchmark._reporting.statistics import INTERVAL, mean_and_margin
from baselines.benchmark._reporting.tables import marked, printable
from mec_env._internal.kernels import Array
from mec_env._internal.pictures import COLOURS, literal, save_figure

Columns = Mapping[str, Mapping[str, Any]]
"""For each policy, one value an instance under each name, as in `Results.policies`."""

_MARKERS = "osD^vP*X<>"
# These thresholds are our choices, by eye.
_NEAR = 1.15
"""Policies up to this times the best one's overhead are shown closer."""
_RUINOUS = 4
"""Policies above this times the best one's overhead are shown apart."""
_LINEAR_RANGE = 8
"""An axis is logarithmic if its greatest overhead is over this times its least."""
_POINTS = 1000
"""A distribution is drawn through so many of its values at most."""
_UNITS = {
    "s": "s",
    "m": "m",
    "hz": "Hz",
    "w": "W",
    "j": "J",
    "db": "dB",
    "dbm": "dBm",
    "bits": "bits",
    "bps": "bit/s",
    "mps": "m/s",
    "deg": "degrees",
}
"""By the ending of a field's name."""
_WORDS = {
    "local_hz": "local CPU speed",
    "server_hz": "server CPU speed",
    "cloud_hz": "cloud CPU speed",
    "backhaul_bps": "backhaul data rate",
    "cloud_bps": "cloud data rate",
    "backhaul_s": "backhaul delay",
    "cloud_s": "cloud delay",
    "input_bits": "input of a task",
    "cycles": "work of a task (CPU cycles)",
    "area_m": "side of the area",
    "arrival_rate_hz": "arrival rate of a user's tasks",
    "time_weight": "weight of latency",
    "kappa": "local energy coefficient (J s\u00b2)",
}
"""For the fields whose names say too little."""


def _save(figure: Figure, path: Path) -> None:
    for suffix in (".png", ".pdf"):
        save_figure(figure, path.with_suffix(suffix))


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _legend(
    owner: Axes | Figure, handles: Sequence[Any], names: Sequence[str], **place: Any
) -> None:
    """Names are set afterwards, since Matplotlib leaves out any that starts with an underscore."""
    legend = owner.legend(handles, ["."] * len(handles), frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(printable(name)))


class _PlainLog(LogFormatter):
    """Labels the same ticks, as 0.2 and not as 2e-01."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        is_labelled = bool(super().__call__(x, pos))
        return f"{x:g}" if is_labelled else ""


def _label_plainly(axis: Axis) -> None:
    axis.set_major_formatter(_PlainLog())
    axis.set_minor_formatter(_PlainLog(minor_thresholds=(2.5, 0.4)))


def _overhead_axis(axes: Axes, means: Any) -> None:
    """Logarithmic when a ruinous policy would flatten the others."""
    finite = np.asarray(means)[np.isfinite(means)]
    if finite.size and finite.max() > _LINEAR_RANGE * finite.min():
        axes.set_yscale("log")
        axes.set_ylim(0.8 * finite.min(), 1.6 * finite.max())
        _label_plainly(axes.yaxis)
    axes.set_ylabel("mean overhead (weighted s and J)")
    axes.grid(alpha=0.25)


def plot_results(policies: Columns, bound: float | None, path: Path) -> None:
    """Overhead against decision time. The budgets of `search` are joined into a curve.

    Policies far worse than the rest get a strip above, and a crowd near the best a panel beside.
    """
    policies = {marked(name, columns): columns for name, columns in policies.items()}
    paid = {name: np.asarray(columns["overhead"]) for name, columns in policies.items()}
    times_s = {name: np.median(columns["decision_s"]) for name, columns in policies.items()}
    means = {name: overheads.mean() for name, overheads in paid.items()}
    best = min(means, key=lambda name: means[name])
    finite = [name for name in means if means[name] < np.inf]
    ruinous = [name for name in finite if means[name] > _RUINOUS * means[best]]
    usual = [name for name in finite if means[name] <= _RUINOUS * means[best]]
    near = [name for name in usual if means[name] <= _NEAR * means[best]]
    crowded = 1 < len(near) < len(usual)
    figure, panels = _panels(bool(ruinous), crowded)
    series = _series(policies)
    handles = {}

    def draw(axes: Axes, names: list[str], margins: Mapping[str, float]) -> None:
        for index, (label, members) in enumerate(series.items()):
            shown = [name for name in members if name in names]
            shown.sort(key=lambda name: times_s[name])
            x = [times_s[name] for name in shown]
            y = [means[name] for name in shown]
            style = _style(index)
            if len(members) > 1:
                style |= {"markersize": 4}
            else:
                style |= {"markersize": 8, "linestyle": "", "zorder": 3}
            [handles[label]] = axes.plot(x, y, **style)
            errors = np.nan_to_num([margins.get(name, 0.0) for name in shown], posinf=0)
            axes.vlines(x, (y - errors).clip(0), y + errors, color=style["color"])
        axes.set(xscale="log")
        axes.grid(alpha=0.25)
        if axes is not panels.get("ruinous"):
            axes.set_xlabel("median time for a decision (s)")
            if bound is not None:
                line = axes.axhline(bound, color="black", ls="--", lw=1)
                handles["bound, by the power rule"] = line

    draw(panels["usual"], usual, {name: mean_and_margin(paid[name])[1] for name in usual})
    _overhead_axis(panels["usual"], [means[name] for name in usual])
    if ruinous:
        panels["ruinous"].sharex(panels["usual"])
        draw(panels["ruinous"], ruinous, {})
        panels["ruinous"].set(yscale="log", ymargin=0.4)
        panels["ruinous"].tick_params(labelbottom=False)
    top = panels["ruinous" if ruinous else "usual"]
    top.set_title(f"{len(paid[best])} instances, with 95% intervals", loc="left")
    if crowded:
        # Instances differ far more than these policies do, so the intervals are paired.
        margins = {name: mean_and_margin(paid[name] - paid[best])[1] for name in near}
        draw(panels["near"], near, margins)
        title = f"Within {_NEAR - 1:.0%} of the best; intervals of the gap to it"
        panels["near"].set_title(title, loc="left")
    _legend(figure, list(handles.values()), list(handles), loc="outside right center")
    _save(figure, path)


def _panels(has_ruinous: bool, has_near: bool) -> tuple[Figure, dict[str, Axes]]:
    """The panel "usual"; and as needed, a strip "ruinous" above it and a panel "near" beside."""
    rows: list[Any] = [["usual"]]
    heights = [4]
    if has_ruinous:
        rows.insert(0, ["ruinous"])
        heights.insert(0, 1)
    if has_near:
        rows = [[*row, "near"] for row in rows]
    figure = Figure(figsize=(12 if has_near else 8, 5), layout="constrained")
    return figure, figure.subplot_mosaic(rows, height_ratios=heights)


def _series(names: Iterable[str]) -> dict[str, list[str]]:
    """The names by their entry in the legend. Searches that differ only in `moves` share one."""
    groups: dict[str, list[str]] = {}
    for name in names:
        family = re.sub(r":moves=[^: ]*", "", name) if name.startswith("search:") else name
        groups.setdefault(family, []).append(name)
    series = {}
    for family, members in groups.items():
        label = f"{family}, by budget" if len(members) > 1 else members[0]
        series[label] = members
    return series


def plot_sweep(field: str, values: Sequence[Any], lines: Mapping[str, Any], stem: Path) -> None:
    """Share offloaded, or failed, and overhead against a field. A line is a list of summaries."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    share_axes, overhead_axes = figure.subplots(1, 2)
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in values
    )
    places = list(values) if numeric else [literal(str(value)) for value in values]
    dynamic = "share_failed" in next(iter(lines.values()))[0]
    share_key = "share_failed" if dynamic else "share_offloaded"
    handles = []
    overheads = []
    for index, rows in enumerate(lines.values()):
        _draw_band(share_axes, places, 100 * _estimates(rows, share_key, most=1), index)
        overhead = _estimates(rows, "mean_overhead", most=np.inf)
        handles.append(_draw_band(overhead_axes, places, overhead, index))
        overheads.append(overhead[0])
    for axes in (share_axes, overhead_axes):
        axes.set_xlabel(_in_words(field))
        if all(type(value) is int for value in values):
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if dynamic:
        share_axes.set(ylabel="tasks that fail (%)")
    else:
        share_axes.set(ylabel="users who offload (%)", ylim=(-3, 103))
    share_axes.grid(alpha=0.25)
    _overhead_axis(overhead_axes, overheads)
    labels = [marked(name, rows[0]) for name, rows in lines.items()]
    _legend(figure, handles, labels, loc="outside right center")
    _save(figure, stem)


def _estimates(rows: Sequence[Mapping[str, Any]], key: str, most: float) -> Array:
    """(3, values): the means and the two ends of their intervals. NaN leaves a gap in a line."""
    points = np.transpose([[row[key], *row[key + INTERVAL]] for row in rows])
    return np.where(np.isfinite(points), points, np.nan).clip(0, most)


def _draw_band(axes: Axes, places: Sequence[Any], estimates: Array, index: int) -> Line2D:
    means, low, high = estimates
    [line] = axes.plot(places, means, ms=5, mfc="none", **_style(index))
    axes.fill_between(places, low, high, color=line.get_color(), alpha=0.15, lw=0)
    return line


def _in_words(field: str) -> str:
    """A field's name ends in its unit, if it has one."""
    stem, _, ending = field.rpartition("_")
    unit = _UNITS.get(ending)
    name = stem if unit else field
    words = _WORDS.get(field, name.replace("num_", "number of ").replace("_", " "))
    return f"{words} ({unit})" if unit else words


def plot_curves(
    curves: Mapping[str, Sequence[Mapping[str, float]]],
    references: Mapping[str, float],
    title: str,
    path: Path,
) -> None:
    """Learning curves, their mean with its 95% band, and baselines on the same instances."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    handles = []
    overheads = list(references.values())
    drawn = []
    for index, curve in enumerate(curves.values()):
        steps = [point["steps"] for point in curve]
        overhead = [point["overhead"] for point in curve]
        handles += axes.plot(steps, overhead, ms=4, **_style(index))
        overheads += overhead
        drawn.append((steps, overhead))
    names = list(curves)
    if len(curves) > 1:
        # The mean is taken at the checkpoints of the seed that stopped first.
        shared = min((steps for steps, _ in drawn), key=lambda steps: steps[-1])
        points = np.transpose([np.interp(shared, steps, overhead) for steps, overhead in drawn])
        means, margins = np.transpose([mean_and_margin(point) for point in points])
        for line in handles:
            line.set(alpha=0.5, lw=0.8, ms=3)
        handles += axes.plot(shared, means, color="black", lw=2)
        axes.fill_between(
            shared, (means - margins).clip(0), means + margins, color="0.5", alpha=0.25, lw=0
        )
        names.append("mean, with 95% band")
    for level, dashes in zip(references.values(), ("--", ":"), strict=False):
        handles.append(axes.axhline(level, color="black", ls=dashes, lw=1))
    _overhead_axis(axes, overheads)
    axes.set(xlabel="training steps", title=title)
    _legend(axes, handles, [*names, *references])
    _save(figure, path)


def plot_distributions(rows: Columns, path: Path) -> None:
    """How latency and energy are spread over tasks or users. A failed task has no latency."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    latency_axes, energy_axes = figure.subplots(1, 2, sharey=True)
    who = "tasks" if "failed" in next(iter(rows.values())) else "users"
    handles = []
    for index, columns in enumerate(rows.values()):
        latency_s = np.where(columns.get("failed", False), np.inf, columns["latency_s"])
        for axes, values in ((latency_axes, latency_s), (energy_axes, columns["energy_j"])):
            ranks = np.unique(np.linspace(0, len(values) - 1, _POINTS).astype(int))
            shown = np.sort(values)[ranks]
            shares = 100 * (ranks + 1) / len(values)
            drawn = np.isfinite(shown) & (shown > 0)
            [line] = axes.plot(
                shown[drawn], shares[drawn], markevery=0.1, ms=5, mfc="none", **_style(index)
            )
        handles.append(line)
    latency_axes.set(xlabel="latency (s)", ylabel=f"{who} with at most this (%)", ylim=(0, 101))
    energy_axes.set(xlabel="energy (J)")
    for axes in (latency_axes, energy_axes):
        axes.grid(alpha=0.25)
        if any(line.get_xydata().size for line in axes.lines):
            axes.set_xscale("log")
            _label_plainly(axes.xaxis)
    _legend(figure, handles, list(rows), loc="outside right center")
    _save(figure, path)
