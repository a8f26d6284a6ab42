"""The benchmark's figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from baselines.benchmark._statistics import mean_and_margin
from baselines.benchmark._tables import printable
from mec_env._internal.pictures import COLOURS, literal, save_figure

Columns = Mapping[str, Mapping[str, Any]]
"""For each policy, one value an instance under each name, as in `Results.policies`."""

_MARKERS = "osD^vP*X<>"


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _legend(
    owner: Axes | Figure, handles: Sequence[Any], names: Sequence[str], **place: Any
) -> None:
    legend = owner.legend(handles, ["."] * len(handles), frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(printable(name)))


def _overhead_axis(axes: Axes, means: Any) -> None:
    """Logarithmic when a ruinous policy would flatten the others."""
    finite = np.asarray(means)[np.isfinite(means)]
    if finite.size and finite.max() > 8 * finite.min():
        axes.set_yscale("log")
        axes.set_ylim(0.8 * finite.min(), 1.6 * finite.max())
        axes.yaxis.set_major_formatter(LogFormatter())
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2.5, 0.4)))
    axes.set_ylabel("mean total overhead")
    axes.grid(alpha=0.25)


def plot_results(policies: Columns, bound: float | None, path: Path) -> None:
    """Overhead against decision time. Policies far worse than the rest get a strip of their own."""
    times_s = [np.median(columns["decision_s"]) for columns in policies.values()]
    estimates = [mean_and_margin(columns["overhead"]) for columns in policies.values()]
    means = np.array([mean for mean, _ in estimates])
    ruinous = means > 4 * means.min()
    figure = Figure(figsize=(8, 5), layout="constrained")
    split = bool((ruinous & np.isfinite(means)).any())
    panels = figure.subplots(
        1 + split, sharex=True, squeeze=False, height_ratios=[1, 4][-1 - split :]
    )
    top, axes = panels[0, 0], panels[-1, 0]
    handles, names = [], list(policies)
    for index, ((mean, margin), time_s) in enumerate(zip(estimates, times_s, strict=True)):
        owner = top if ruinous[index] else axes
        handles += owner.plot(time_s, mean, ls="", ms=8, **_style(index))
        if np.isfinite(margin) and not ruinous[index]:
            owner.errorbar(time_s, mean, margin, color=_style(index)["color"])
    if bound is not None:
        handles.append(axes.axhline(bound, color="black", ls="--", lw=1))
        names.append("lower bound")
    if split:
        top.set(yscale="log", ymargin=0.4)
        top.grid(alpha=0.25)
    _overhead_axis(axes, means[~ruinous])
    axes.set(xscale="log", xlabel="median time for a decision (s)")
    count = len(next(iter(policies.values()))["overhead"])
    top.set_title(f"{count} instances, with 95% intervals", loc="left")
    _legend(figure, handles, names, loc="outside right center")
    save_figure(figure, path)


def plot_sweep(field: str, values: Sequence[Any], points: Sequence[Columns], stem: Path) -> None:
    """Share offloaded and overhead against a field, as PNG and PDF."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    share_axes, overhead_axes = figure.subplots(1, 2)
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
    places = list(values) if numeric else [literal(str(value)) for value in values]
    handles, overheads, names = [], [], list(points[0])
    for index, name in enumerate(names):
        for axes, column, scale in (
            (share_axes, "share_offloaded", 100),
            (overhead_axes, "overhead", 1),
        ):
            estimates = [mean_and_margin(point[name][column]) for point in points]
            means, margins = scale * np.nan_to_num(np.transpose(estimates), nan=0, posinf=np.nan)
            [line] = axes.plot(places, means, ms=5, mfc="none", **_style(index))
            low, high = means - margins, means + margins
            axes.fill_between(places, low, high, color=line.get_color(), alpha=0.15, lw=0)
            axes.set_xlabel(field)
        handles.append(line)
        overheads.append(means)
    share_axes.set(ylabel="users who offload (%)", ylim=(-3, 103))
    share_axes.grid(alpha=0.25)
    _overhead_axis(overhead_axes, overheads)
    _legend(figure, handles, names, loc="outside right center")
    for suffix in (".png", ".pdf"):
        save_figure(figure, stem.with_suffix(suffix))


def plot_curves(
    curves: Mapping[str, Sequence[Mapping[str, float]]], jcorams: float, path: Path
) -> None:
    """Learning curves, with JCORAMS on the same instances as a line."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, handles, overheads = figure.subplots(), [], [jcorams]
    for index, curve in enumerate(curves.values()):
        steps, overhead = ([point[key] for point in curve] for key in ("steps", "overhead"))
        handles += axes.plot(steps, overhead, ms=4, **_style(index))
        overheads += overhead
    handles.append(axes.axhline(jcorams, color="black", ls="--", lw=1))
    _overhead_axis(axes, overheads)
    axes.set(xlabel="training steps", title="Validation instances")
    _legend(axes, handles, [*curves, "jcorams"])
    save_figure(figure, path)
