"""Telling degrees from metres, where coordinates are only called x and y."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_env._compiling import Array

_CROWDED = 0.25
"""Sites are seldom this few metres from the next, and seldom more degrees (28 km)."""
REMEDY = (
    'if they are degrees, name them longitude and latitude, in the header or with {"file": ..., '
    '"longitude": "x", "latitude": "y"}; if they are metres, name them x_m and y_m'
)


def sign_of_degrees(x: Any, y: Any) -> tuple[bool, str] | None:
    """Whether the points are all but surely not metres, and the sign; None if there is none."""
    points = np.unique(np.column_stack([x, y]), axis=0)
    extent = np.ptp(points, axis=0).max()
    if 0 < extent < 1:
        return True, "these all lie within one metre"
    x, y = points.T
    if len(points) < 2 or not (_fit_the_globe(x, y) or _fit_the_globe(y, x)):
        return None
    from scipy.spatial import KDTree

    distances, _ = KDTree(points).query(points, k=2)  # The nearest to a point is the point itself.
    spacing = np.median(distances[:, 1])
    if spacing < _CROWDED:
        return True, f"these fit on the globe, and would be a median {spacing:.2g} m from the next"
    # A map in metres that is this small starts near its origin, and has round numbers.
    from_origin = np.linalg.norm(np.clip(0, points.min(axis=0), points.max(axis=0)))
    if from_origin > extent / 2 and not np.array_equal(points, points.round(1)):
        return False, f"these fit on the globe, and would span only {extent:.3g} m"
    return None


def _fit_the_globe(longitude: Array, latitude: Array) -> bool:
    return longitude.min() >= -180 and longitude.max() <= 360 and np.abs(latitude).max() <= 90


def with_metres_stated(sites: Any) -> Any:
    """Sites that are known to be in metres, under keys that say so if they look like degrees."""
    if not isinstance(sites, Mapping) or "x" not in sites:
        return sites
    if not sign_of_degrees(sites["x"], sites["y"]):
        return sites
    stated = {"x": "x_m", "y": "y_m"}
    return {stated.get(key, key): values for key, values in sites.items()}


def migrate_sites(scenario: dict[str, Any], where: str) -> None:
    """Keep a scenario of version 1 opening as it did: its x and y were metres without question."""
    for name in ("server_sites", "user_sites"):
        try:
            stated = with_metres_stated(scenario.get(name))
        except (ValueError, TypeError, KeyError):
            continue  # `Scenario` says what is wrong with them.
        if stated is not scenario.get(name):
            scenario[name] = stated
            warnings.warn(
                f"{where}: {name} are read as metres, but look like degrees; {REMEDY}", stacklevel=2
            )
