"""Means and their intervals."""

import math

import numpy as np
from numpy.typing import ArrayLike


def mean_and_margin(values: ArrayLike) -> tuple[float, float]:
    """The mean, and half the width of its 95% Student interval: NaN where there is none."""
    from scipy.special import stdtrit

    sample = np.asarray(values, float)
    with np.errstate(invalid="ignore", over="ignore"):
        if len(sample) < 2:
            return float(sample.mean()), math.nan
        standard_error = sample.std(ddof=1) / math.sqrt(len(sample))
        return float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * standard_error)
