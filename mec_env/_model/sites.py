"""Real sites: checking coordinates, and projecting them to metres."""

import os
import reprlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.sites import AXES, RANGES, axis_named, read_sites
from mec_env._model.distributions import FrozenDict

EARTH_RADIUS_M = 6_371_008.8
TRUE_WITHIN_M = 1.1e6
"""This far from the centre, the projection stretches a distance by 0.5%."""
FAR = 20
"""A site is far from the rest at this many times the median distance from their centre."""


def checked_sites(name: str, given: Any) -> FrozenDict | None:
    """Sites as columns: `x` and `y` in metres, or `latitude` and `longitude` in degrees."""
    if given is None or isinstance(given, FrozenDict):
        return given
    if isinstance(given, str | os.PathLike):
        columns, lines = read_sites(given)
        labels = [f"{given} line {line}" for line in lines]
    else:
        columns = _columns(name, given)
        labels = [f"row {row}" for row in range(len(next(iter(columns.values()))))]
    sites = FrozenDict({axis: tuple(values) for axis, values in columns.items()})
    [points_m] = in_metres(sites)
    if "x" in sites and 0 < np.ptp(points_m, axis=0).max() < 1:
        raise ValueError(
            f"{name}: x and y are metres, and these all lie within one metre; "
            "if they are degrees, name them longitude and latitude"
        )
    _warn_of_far_sites(name, points_m, labels, "latitude" in sites)
    return sites


def _columns(name: str, given: Any) -> dict[str, list[float]]:
    if not isinstance(given, Mapping):
        pairs = checks.numbers(name, given, checks.FINITE)
        given = {"x": pairs[:, 0], "y": pairs[:, 1]} if pairs.shape[1:] == (2,) else {}
    named = {axis_named(str(key)): values for key, values in given.items()}
    for axes in AXES:
        if set(axes) == set(named) and len(given) == 2:
            first, second = (checks.numbers(f"{name} {a}", named[a], RANGES[a]) for a in axes)
            if first.ndim == 1 and first.size and first.shape == second.shape:
                return {axes[0]: first.tolist(), axes[1]: second.tolist()}
    raise ValueError(
        f'{name} takes a CSV path, [[x_m, y_m], ...], or {{"latitude": [...], "longitude": [...]}} '
        f"with lists of one length" + (f", not {reprlib.repr(given)}" if given else "")
    )


def count_of(name: str, given: Any, sites: FrozenDict | None, default: int) -> int:
    """The number of users or servers: as given, or else every site, or else the default."""
    rows = None if sites is None else len(next(iter(sites.values())))
    if given is None:
        return rows or default
    count = checks.number(name, given)
    if rows is not None and count > rows:
        raise ValueError(f"{name} is {count}, but there are only {rows} sites")
    return count


def in_metres(*groups: FrozenDict | None) -> list[Array]:
    """Each group of sites as a (sites, 2) array on one common plane; no rows for None."""
    given = [sites for sites in groups if sites is not None]
    if len({"latitude" in sites for sites in given}) > 1:
        raise ValueError(
            "server_sites and user_sites must both be latitude/longitude, or both x/y in metres"
        )
    planar = [np.column_stack(list(sites.values())) for sites in given]
    if given and "latitude" in given[0]:
        directions = [_directions(*np.radians(degrees.T)) for degrees in planar]
        centre = _central(directions[0])
        planar = [_azimuthal_equidistant(group, centre) for group in directions]
    if len(planar) == 2:
        _warn_if_apart(*planar)
    return [np.zeros((0, 2)) if sites is None else planar.pop(0) for sites in groups]


def _directions(latitude: Array, longitude: Array) -> Array:
    """Unit vectors from the Earth's centre, for which the date line is no special place."""
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _central(points: Array) -> Array:
    """The point nearest the median, which a stray row cannot drag away."""
    return points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]


def _azimuthal_equidistant(directions: Array, centre: Array) -> Array:
    longitude = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    eastward, northward = directions @ east, directions @ np.cross(centre, east)
    distance_m = EARTH_RADIUS_M * np.arctan2(np.hypot(eastward, northward), directions @ centre)
    bearing = np.arctan2(northward, eastward)
    return np.column_stack([distance_m * np.cos(bearing), distance_m * np.sin(bearing)])


def _warn_of_far_sites(name: str, points_m: Array, labels: list[str], projected: bool) -> None:
    distance_m = np.linalg.norm(points_m - _central(points_m), axis=1)
    far = distance_m > max(FAR * np.median(distance_m), 1000)
    if len(points_m) > 2 and far.any():
        warnings.warn(
            f"{name}: {far.sum()} of {len(far)} sites are far from all the rest; the farthest, "
            f"{labels[distance_m.argmax()]}, by {distance_m.max() / 1000:,.0f} km",
            stacklevel=4,
        )
    elif projected and distance_m.max() > TRUE_WITHIN_M:
        warnings.warn(
            f"{name}: sites lie up to {distance_m.max() / 1000:,.0f} km from their centre, and "
            f"distances hold to 0.5% only within {TRUE_WITHIN_M / 1000:,.0f} km; use one region",
            stacklevel=4,
        )


def _warn_if_apart(servers_m: Array, users_m: Array) -> None:
    apart_m = np.linalg.norm(_central(servers_m) - _central(users_m))
    if apart_m > max(np.ptp(servers_m, axis=0).sum() + np.ptp(users_m, axis=0).sum(), 10_000):
        warnings.warn(
            f"user_sites are far from server_sites: {apart_m / 1000:,.0f} km", stacklevel=4
        )
