"""Checks on measured gains, which often come in another unit."""

import math
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.instances import read_gains
from mec_env._frozen import FrozenTable, unpacked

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


def checked_replay(given: Any) -> FrozenTable | None:
    """Gains for each slot, as their `shape` and their `values`."""
    if given is None or isinstance(given, FrozenTable):
        return given
    if isinstance(given, str | os.PathLike):
        given = read_gains(given, checks.MAX_GAINS)
    elif isinstance(given, Mapping) and set(given) == {"shape", "values"}:  # As it is saved.
        shape = checks.numbers("gains: shape", given["shape"], checks.COUNT).ravel().tolist()
        values = checks.table("gains", unpacked("gains", "values", given["values"]))
        if values.size != math.prod(shape):
            raise ValueError(f"gains has {values.size:,} values, which do not fill shape {shape}")
        given = values.reshape(shape)
    array = checks.table("gains", given)
    if array.ndim != 4 or not array.size:
        raise ValueError(
            f"gains takes shape (slots, users, servers, subchannels), not {array.shape}"
        )
    if array.size > checks.MAX_GAINS:
        raise ValueError(f"gains has {array.size:,} values, and holds at most {checks.MAX_GAINS:,}")
    try:
        values = checks.numbers("gains", array, checks.RANGES["gain"])
    except ValueError as error:
        raise ValueError(f"{error}{_conversion(array)}") from None
    return FrozenTable({"shape": array.shape, "values": values})


def slots_of(replay: FrozenTable | None) -> Array:
    """The replayed gains, of the shape (slots, users, servers, subchannels)."""
    if replay is None:
        return np.zeros((0, 0, 0, 0))
    return replay["values"].reshape(replay["shape"].astype(int))


def _conversion(given: Any) -> str:
    """The end of an error: how to convert gains that seem to be in another form."""
    with suppress(ValueError, TypeError):  # They are not even numbers.
        if np.iscomplexobj(given):
            return "; for complex channels h, pass abs(h) ** 2"
        if np.any(np.asarray(given) < 0):
            return "; for gains in dB, pass 10 ** (gain_db / 10)"
    return ""


def warn_of_impossible_gains(gain: Array, noise_w: float, name: str) -> None:
    if noise_w > _MOST_REAL_NOISE_W or gain.max() <= 1:
        return
    above = np.count_nonzero(gain > 1)
    if above > _STRAY_SHARE * np.count_nonzero(gain):
        warnings.warn(
            f"{name} is above 1 on {above:,} of {gain.size:,} links, up to {gain.max():.3g}, but "
            "no radio receives more than was sent. For path loss in dB, pass "
            "10 ** (-loss_db / 10); for gains divided by the noise, set noise_w=1",
            stacklevel=3,
        )
