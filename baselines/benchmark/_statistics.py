"""Means and their intervals."""

import math
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mec_env._internal.kernels import Array


def mean_and_margin(values: ArrayLike) -> tuple[float, float]:
    """The mean, and half the width of its 95% Student interval: NaN where there is none."""
    from scipy.special import stdtrit

    sample = np.asarray(values, float)
    with np.errstate(invalid="ignore", over="ignore"):
        if len(sample) < 2:
            return float(sample.mean()), math.nan
        standard_error = sample.std(ddof=1) / math.sqrt(len(sample))
        return float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * standard_error)


def estimated(key: str, mean: float, margin: float) -> dict[str, Any]:
    return {key: mean, f"{key}_ci95": [mean - margin, mean + margin]}


def log_ratio(ours: Array, theirs: Array) -> tuple[float, float]:
    """The logarithm of the ratio of two paired means, and its margin, by the delta method."""
    margin = mean_and_margin(ours / ours.mean() - theirs / theirs.mean())[1]
    return math.log(ours.mean() / theirs.mean()), margin


def as_ratio(key: str, log: float, margin: float) -> dict[str, Any]:
    return {key: math.exp(log), f"{key}_ci95": [math.exp(log - margin), math.exp(log + margin)]}


def seed_groups(played: Mapping[str, Any] | None) -> dict[str, list[str]]:
    """The rows that are training seeds of one folder, with the same options, by that folder."""
    groups: dict[str, list[str]] = {}
    for name, one in (played or {}).items():
        # This kind of path reads both kinds of slash.
        if (run := PureWindowsPath(one.get("run", ""))).name.startswith("seed-"):
            options = "".join(f":{key}={value}" for key, value in one["options"].items())
            groups.setdefault(f"{run.parent.as_posix()}{options}", []).append(name)
    return {folder: names for folder, names in groups.items() if len(names) > 1}
