"""The bounds of every observation."""

import numpy as np
from gymnasium import spaces

LIMIT = 10.0
"""Every element lies within this of 0: ten decades, for a logarithm."""


def box(size: int) -> spaces.Box:
    """The space of a flat observation with so many elements."""
    return spaces.Box(-LIMIT, LIMIT, (size,), np.float32)
