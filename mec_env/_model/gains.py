"""Checks on measured gains, which often come in another unit."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array

_MOST_REAL_NOISE_W = 1e-6
"""A greater noise shows that the gains were scaled with it."""
_STRAY_SHARE = 0.1
"""Shadowing can lift a few links of a model above 1."""


def checked_gain(given: Any) -> Array:
    if isinstance(given, np.ndarray) and given.ndim == 3:
        checks.check_size(*given.shape)  # Before it is copied.
    try:
        gain = checks.numbers("gain", given)
    except ValueError as error:
        raise ValueError(f"{error}{_conversion(given)}") from None
    if gain.ndim != 3 or not gain.size:
        raise ValueError(f"gain takes shape (users, servers, subchannels), not {gain.shape}")
    checks.check_size(*gain.shape)
    return gain


def _conversion(given: Any) -> str:
    with suppress(ValueError, TypeError):  # They are not even numbers.
        if np.iscomplexobj(given):
            return "; for complex channels h, pass abs(h) ** 2"
        if np.any(np.asarray(given) < 0):
            return "; for gains in dB, pass 10 ** (gain_db / 10)"
    return ""


def warn_of_impossible_gains(gain: Array, noise_w: float, name: str) -> None:
    if noise_w > _MOST_REAL_NOISE_W or gain.max() <= 1:
        return
    if (above := np.count_nonzero(gain > 1)) > _STRAY_SHARE * np.count_nonzero(gain):
        warnings.warn(
            f"{name} is above 1 on {above:,} of {gain.size:,} links, up to {gain.max():.3g}, but "
            "no radio receives more than was sent. For path loss in dB, pass "
            "10 ** (-loss_db / 10); for gains divided by the noise, set noise_w=1",
            stacklevel=3,
        )
