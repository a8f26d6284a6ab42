"""How many users can reach a server. A map in the wrong unit just keeps every user local."""

import math
import warnings
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

Scenario = Any
"""That of `_model`, which is built on the maps."""

IN_RANGE_SNR_DB = -10
"""Below about this, the paper's task costs more to upload than to compute locally."""
_FEW = 0.1
_MOST_INSTANCES = 30
_MOST_GAINS = 1_000_000


class Coverage(NamedTuple):
    width_m: float
    """Of the box around all sites, from west to east."""
    height_m: float
    median_distance_m: float
    """From a user to the nearest server of its instance."""
    share_in_range: float
    """Of users, those whose best link reaches IN_RANGE_SNR_DB at full power."""

    def __str__(self) -> str:
        return (
            f"sites span {_length(self.width_m)} by {_length(self.height_m)}, and the median user "
            f"is {_length(self.median_distance_m)} from its nearest server"
        )


_known: WeakKeyDictionary[Scenario, tuple[float, float]] = WeakKeyDictionary()


def coverage_of(scenario: Scenario) -> Coverage | None:
    """None without sites."""
    if scenario.server_sites is None and scenario.user_sites is None:
        return None
    map_ = scenario._recipe.map
    extent_m = np.ptp(np.vstack([map_.server_sites[:, :2], map_.user_sites]), axis=0).tolist()
    return Coverage(extent_m[0], extent_m[1], *_reach(scenario))


def _reach(scenario: Scenario) -> tuple[float, float]:
    """The median distance and the share in range, on the instances of the first few seeds."""
    if scenario in _known:
        return _known[scenario]
    count = min(max(_MOST_GAINS // math.prod(scenario.shape), 1), _MOST_INSTANCES)
    distances_m = []
    snrs = []
    for instance in map(scenario.sample, range(count)):
        users, servers = (part["x_m"] + 1j * part["y_m"] for part in instance._network[1:3])
        distances_m.append(np.abs(users[:, None] - servers).min(axis=1))
        snrs.append(instance.gain.max(axis=(1, 2)) * instance.max_power_w / instance.noise_w)
    in_range = np.array(snrs) >= 10 ** (IN_RANGE_SNR_DB / 10)
    _known[scenario] = float(np.median(distances_m)), float(in_range.mean())
    return _known[scenario]


def warn_if_out_of_range(scenario: Scenario) -> None:
    distance_m, share = _reach(scenario)
    if share >= _FEW:
        return
    if scenario.gains is not None:
        advice = "in the first slot of gains. Check their unit, and noise_dbm"
    elif coverage := coverage_of(scenario):
        advice = (
            f"where the {coverage}. Check the sites' unit, or take one neighbourhood with a "
            "smaller num_servers"
        )
    else:
        ground = "area_m" if scenario.tracks is None else "the extent of tracks"
        advice = (
            f"where the median user is {_length(distance_m)} from its nearest server. Check "
            f"{ground}, the path loss and noise_dbm"
        )
    warnings.warn(
        f"only {share:.0%} of users are in range of a server, so nearly all will compute locally, "
        + advice,
        stacklevel=2,
    )


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
