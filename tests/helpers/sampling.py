"""Holding a sample against its expected value."""

import numpy as np


def within_sampling_error(values, expected):
    """Means of long stretches are nearly independent, where neighbours are not."""
    means = [part.mean() for part in np.array_split(values, 20)]
    error = np.std(means, ddof=1) / np.sqrt(20)
    assert abs(np.mean(means) - expected) < 3.5 * error < 0.12 * expected
