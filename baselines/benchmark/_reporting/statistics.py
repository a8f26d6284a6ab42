"""Means and their intervals."""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from baselines.benchmark._reporting.names import clear_of
from mec_env._internal.kernels import Array

INTERVAL = "_ci95"
"""A figure's interval is under the figure's key with this ending."""
_UPPER_QUANTILE = 0.975
"""A 95% interval leaves out 2.5% at each end."""


def mean_and_margin(values: ArrayLike) -> tuple[float, float]:
    """The mean, and half the width of its 95% Student interval: NaN where there is none."""
    from scipy.special import stdtrit

    sample = np.asarray(values, float)
    with np.errstate(invalid="ignore", over="ignore"):
        if len(sample) < 2:
            return float(sample.mean()), math.nan
        standard_error = sample.std(ddof=1) / math.sqrt(len(sample))
        margin = stdtrit(len(sample) - 1, _UPPER_QUANTILE) * standard_error
        return float(sample.mean()), float(margin)


def estimated(key: str, mean: float, margin: float) -> dict[str, Any]:
    """A figure and its interval, as entries of a summary."""
    return {key: mean, key + INTERVAL: [mean - margin, mean + margin]}


def is_interval(key: str, value: Any) -> bool:
    """The key alone cannot tell, since an extension may report a number under such a name."""
    return key.endswith(INTERVAL) and isinstance(value, list)


def log_ratio(ours: Array, theirs: Array) -> tuple[float, float]:
    """The logarithm of the ratio of two paired means, and its margin, by the delta method."""
    _, margin = mean_and_margin(ours / ours.mean() - theirs / theirs.mean())
    return math.log(ours.mean() / theirs.mean()), margin


def as_ratio(key: str, log: float, margin: float) -> dict[str, Any]:
    """The same for a ratio, from its logarithm and the margin of that."""
    return {key: math.exp(log), key + INTERVAL: [math.exp(log - margin), math.exp(log + margin)]}


def seed_groups(played: Mapping[str, Any]) -> dict[str, list[str]]:
    """The rows that are training seeds of one policy, by its name.

    Such a row is called `name/seed-k`, with any options; or else it is a run in a folder of seeds.
    """
    groups: dict[str, list[str]] = {}
    for row, record in played.items():
        named = re.fullmatch(r"(.+)/seed-[^/:]+((?::.*)?)", row)
        group = "".join(named.groups()) if named else _folder_of(record)
        if group:
            groups.setdefault(group, []).append(row)
    return {group: rows for group, rows in groups.items() if len(rows) > 1}


def _folder_of(played: Mapping[str, Any]) -> str | None:
    run = PureWindowsPath(played.get("run", ""))  # This kind of path reads both kinds of slash.
    options = "".join(f":{key}={value}" for key, value in played.get("options", {}).items())
    return f"{run.parent.as_posix()}{options}" if run.name.startswith("seed-") else None


class _ByNameOrFolder(dict[str, dict[str, Any]]):
    """Programs for release 0.3 look a named folder of seeds up by its path."""

    names: dict[str | None, str]

    def __missing__(self, folder: str) -> dict[str, Any]:
        return self[self.names[folder]]


def across_seeds(
    summary: Mapping[str, Any], played: Mapping[str, Any] | None, ratios: Collection[str]
) -> dict[str, dict[str, Any]]:
    """Each figure that has an interval, with a seed as one sample. Ratios have a geometric mean."""
    played = {row: (played or {}).get(row, {}) for row in summary}
    found = _ByNameOrFolder()
    found.names = {}
    for group, names in seed_groups(played).items():
        rows = [summary[name] for name in names]
        found[group] = {"seeds": len(rows), "caps_power": any(row["caps_power"] for row in rows)}
        found.names[_folder_of(played[names[0]])] = group
        for key in _keys_with_intervals(rows):
            values = [row.get(key, math.nan) for row in rows]
            if key in ratios:
                found[group] |= as_ratio(key, *mean_and_margin(np.log(values)))
            else:
                found[group] |= estimated(key, *mean_and_margin(values))
    return found


def _keys_with_intervals(rows: list[dict[str, Any]]) -> list[str]:
    """Those of any row, in order."""
    keys = [
        key.removesuffix(INTERVAL)
        for row in rows
        for key, value in row.items()
        if is_interval(key, value)
    ]
    return list(dict.fromkeys(keys))


def with_seed_rows(
    summary: dict[str, dict[str, Any]], across: Mapping[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """A table's rows: the policies', and then those across seeds, which replace none of them."""
    seed_rows = {f"{group}, {row['seeds']} seeds": row for group, row in across.items()}
    names = clear_of(summary, seed_rows)
    return summary | {names[name]: row for name, row in seed_rows.items()}
