"""Tables for terminals, in which a name is only ever text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from baselines.benchmark._reporting.layout import WIDTH, Grid, laid_out, split_to_fit, wrapped
from baselines.benchmark._reporting.statistics import INTERVAL, mean_and_margin
from mec_env._internal.kernels import Array

_FIGURES_A_TABLE = 3
"""So many figures with their intervals fit in a terminal, beside the names."""


def printable(name: str) -> str:
    """With control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in name)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], gap: int = 2) -> str:
    """Plain text, for columns that are known to fit in a terminal."""
    return laid_out(_printable_grid(titles, rows), gap)


def tables(
    titles: Sequence[str],
    rows: Iterable[Sequence[str]],
    gap: int = 2,
    most_columns: int | None = None,
) -> str:
    """For any number of columns, of any width: as many tables as they need, each with the names."""
    grids = split_to_fit(_printable_grid(titles, rows), gap, most_columns)
    return "\n\n".join(laid_out(grid, gap) for grid in grids)


def _printable_grid(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> Grid:
    return [[printable(text) for text in row] for row in (titles, *rows)]


def below(sentences: Iterable[str]) -> str:
    """Each that is not empty, from a new line."""
    lines = []
    for sentence in sentences:
        lines += wrapped(printable(sentence), WIDTH)
    return "".join(f"\n{line}" for line in lines)


def figure(value: float, sign: str = "", digits: int = 2) -> str:
    """A number in about six characters."""
    if math.isnan(value):
        return "n/a"
    size = abs(value)
    would_round_to_zero = 0 < size < 0.5 / 10**digits
    if would_round_to_zero or size >= 1e5:
        return f"{value:{sign}.1e}".replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")
    if size >= 1000:
        digits = 0
    elif size >= 100:
        digits = 1
    return f"{value:{sign}.{digits}f}"


def estimate(mean: float, margin: float, sign: str = "", digits: int = 2) -> str:
    interval = "" if math.isnan(margin) else f" \u00b1{figure(margin, digits=digits)}"
    return figure(mean, sign, digits) + interval


def share(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:.1%}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        value, unit = seconds, "s"
    elif seconds >= 1e-3:
        value, unit = seconds * 1e3, "ms"
    else:
        value, unit = seconds * 1e6, "us"
    digits = 1 if value < 10 else 0
    return f"{value:.{digits}f} {unit}"


def cell(row: dict[str, Any], key: str, sign: str = "", scale: float = 1, digits: int = 2) -> str:
    """One figure of a policy's summary, with half the width of its interval."""
    _, high = row[key + INTERVAL]
    return estimate(scale * row[key], scale * (high - row[key]), sign, digits)


def reported_cell(row: dict[str, Any], key: str) -> str:
    """An extension's figure. It may report one under some policies, and not under others."""
    if key not in row:
        return "n/a"
    return cell(row, key, digits=3)


def ratio(row: dict[str, Any], key: str) -> str:
    """With both ends of its interval, which is not even."""
    low, high = (figure(end, digits=3) for end in row[key + INTERVAL])
    return figure(row[key], digits=3) + ("" if low == "n/a" else f" [{low}, {high}]")


def marked(name: str, row: Mapping[str, Any]) -> str:
    """The name, with a mark if the policy capped powers."""
    return f"{name} *" if caps_power(row) else name


def caps_power(row: Mapping[str, Any]) -> bool:
    """Whether a policy's summary or columns say that it capped powers."""
    return bool(np.any(row.get("caps_power")))


def note_on_marks(rows: Iterable[Mapping[str, Any]]) -> str:
    note = "\n* Caps its powers. The others, and any bound, keep to the paper's power rule."
    return note if any(map(caps_power, rows)) else ""


def episodes_table(summary: dict[str, dict[str, Any]], episodes: int) -> str:
    """With a digit more than for instances: this overhead is one task's, not a sum."""
    titles = ("policy", "overhead", "vs jcorams", "failed", "offl.", "latency", "p95", "energy")
    rows = [
        (
            marked(name, row),
            cell(row, "mean_overhead", digits=3),
            cell(row, "vs_jcorams", "+", digits=3),
            f"{row['share_failed']:.1%}",
            f"{row['share_offloaded']:.0%}",
            *(figure(row[key]) for key in ("mean_latency_s", "p95_latency_s", "mean_energy_j")),
            duration(row["median_decision_s"]),
        )
        for name, row in summary.items()
    ]
    return (
        f"{table((*titles, 'time'), rows, gap=1)}\n\n"
        f"Means for a task over {episodes} episodes, with 95% intervals; lower is better.\n"
        "Latency (s) and its 95th percentile are of the tasks that ended in time.\n"
        "Energy is in joules. Time is for one task, and includes the simulation."
        + note_on_marks(summary.values())
    )


def ratios_table(summary: dict[str, dict[str, Any]]) -> str:
    rows = [(marked(name, row), ratio(row, "over_tuned")) for name, row in summary.items()]
    return f"\n\n{table(('policy', 'over tuned'), rows)}\n"


def seeds_table(groups: dict[str, dict[str, Any]], digits: int) -> str:
    rows = [
        (
            marked(name, row),
            str(row["seeds"]),
            cell(row, "mean_overhead", digits=digits),
            cell(row, "vs_jcorams", "+", digits=digits),
        )
        for name, row in groups.items()
    ]
    titles = ("across training seeds", "seeds", "overhead", "vs jcorams")
    return f"\n\n{table(titles, rows)}\n" if rows else ""


def tiers_table(summary: dict[str, dict[str, Any]]) -> str:
    tiers = ("local", "edge", "cloud")
    rows = []
    for name, row in summary.items():
        shares = [row[f"work_{tier}"] for tier in tiers]
        rows.append((name, *(f"{share:.0%}" for share in shares)))
    return f"\n\n{table(('share of work', *tiers), rows)}\n"


def figures_tables(summary: dict[str, dict[str, Any]], figures: dict[str, str]) -> str:
    """The extensions' own. `figures` gives the key of each title."""
    if not figures:
        return ""
    rows = [
        (name, *(reported_cell(row, key) for key in figures.values()))
        for name, row in summary.items()
    ]
    text = tables(("in an episode", *figures), rows, most_columns=_FIGURES_A_TABLE)
    return f"\n\n{text}\n"


def classes_table(summary: dict[str, dict[str, Any]]) -> str:
    rows = [
        (
            f"{name}: {label}",
            cell(of_class, "mean_overhead", digits=3),
            f"{of_class['share_failed']:.1%}",
            *(figure(of_class[key]) for key in ("mean_latency_s", "mean_energy_j")),
        )
        for name, row in summary.items()
        for label, of_class in row.get("classes", {}).items()
    ]
    titles = ("by class", "overhead", "failed", "latency", "energy")
    return f"\n\n{table(titles, rows)}\n" if rows else ""


def results_table(
    summary: dict[str, dict[str, Any]], instances: int, yardstick: dict[str, Array] | None
) -> str:
    titles = ("policy", "overhead", "median", "vs jcorams", "offl.", "latency", "energy", "time")
    rows = [
        (
            marked(name, row),
            cell(row, "mean_overhead"),
            figure(row["median_overhead"]),
            cell(row, "vs_jcorams", "+"),
            f"{row['share_offloaded']:.0%}",
            figure(row["mean_latency_s"]),
            figure(row["mean_energy_j"]),
            duration(row["median_decision_s"]),
        )
        for name, row in summary.items()
    ]
    text = (
        f"{table(titles, rows, gap=1)}\n\n"
        f"Means over {instances} instances, with 95% intervals; lower is better. Latency (s) and\n"
        "energy (J) are per user. Time is the median for one decision."
        + note_on_marks(summary.values())
    )
    if yardstick:
        text += _gaps_table(summary, instances, yardstick)
    return text


def _gaps_table(
    summary: dict[str, dict[str, Any]], instances: int, yardstick: dict[str, Array]
) -> str:
    """On a static suite: how far each policy is above the best known action, and the bound."""
    proved = int(yardstick["proved"].sum())
    best = "optimum" if proved == instances else "best known"
    rows = [
        (
            marked(name, row),
            cell(row, "gap_to_best_known", "+", scale=100),
            cell(row, "gap_to_bound", "+", scale=100),
        )
        for name, row in summary.items()
    ]
    titles = ("policy", f"% above {best}", "% above bound")
    between, _ = mean_and_margin(yardstick["best_overhead"] / yardstick["bound"] - 1)
    return (
        f"\n\n{table(titles, rows)}\n\n"
        f"The {best} averages {figure(yardstick['best_overhead'].mean())} and the bound "
        f"{figure(yardstick['bound'].mean())}: a mean gap of {between:.2%}.\n"
        f"Optimality is proved on {proved} of {instances} instances."
    )
