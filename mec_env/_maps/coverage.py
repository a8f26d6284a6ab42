"""How many users can reach a server. A map in the wrong unit just keeps every user local."""

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

if TYPE_CHECKING:
    from mec_env._model.scenario import Scenario

IN_RANGE_SNR_DB = -10
"""Below about this, the paper's task costs more to upload than to compute locally."""
_FEW = 0.1
"""A warning comes if a smaller share of the users is in range. It is our choice."""
_MOST_INSTANCES = 30
_MOST_GAINS = 1_000_000
"""The share is measured on no more instances and gains than these, so that it is quick."""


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


_known: WeakKeyDictionary["Scenario", tuple[float, float]] = WeakKeyDictionary()


def coverage_of(scenario: "Scenario") -> Coverage | None:
    """How well a scenario's sites cover its users, or None if it has no sites."""
    if scenario.server_sites is None and scenario.user_sites is None:
        return None
    site_map = scenario._recipe.map
    sites_m = np.vstack([site_map.server_sites[:, :2], site_map.user_sites])
    width_m, height_m = np.ptp(sites_m, axis=0).tolist()
    median_distance_m, share_in_range = _reach(scenario)
    return Coverage(width_m, height_m, median_distance_m, share_in_range)


def _reach(scenario: "Scenario") -> tuple[float, float]:
    """The median distance and the share in range, on the instances of the first few seeds."""
    if scenario in _known:
        return _known[scenario]
    count = min(max(_MOST_GAINS // math.prod(scenario.shape), 1), _MOST_INSTANCES)
    distances_m = []
    snrs = []
    for instance in map(scenario.sample, range(count)):
        users = instance._network.users
        servers = instance._network.servers
        east_m = users["x_m"][:, None] - servers["x_m"]
        north_m = users["y_m"][:, None] - servers["y_m"]
        # A complex number's modulus is the length of (east, north).
        distances_m.append(np.abs(east_m + 1j * north_m).min(axis=1))
        snrs.append(instance.gain.max(axis=(1, 2)) * instance.max_power_w / instance.noise_w)
    in_range = np.array(snrs) >= 10 ** (IN_RANGE_SNR_DB / 10)
    _known[scenario] = float(np.median(distances_m)), float(in_range.mean())
    return _known[scenario]


def warn_if_out_of_range(scenario: "Scenario") -> None:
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
