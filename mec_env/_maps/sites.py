"""Real sites: checking coordinates, and projecting them to metres."""

import re
import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._cost_model.network import SERVER_FIELDS
from mec_env._files.columns import by_column, column_named, letters, source_of
from mec_env._files.degrees import REMEDY, sign_of_degrees
from mec_env._files.sites import AXES, COLUMNS, Sites, read_sites, states_metres
from mec_env._frozen import FrozenDict
from mec_env._maps.placement import Map

EARTH_RADIUS_M = 6_371_008.8
TRUE_WITHIN_M = 1.1e6
"""This far from the centre, the projection stretches a distance by 0.5%."""
FAR = 20
"""A site is far from the rest at this many times the median distance from their centre."""
NEVER_FAR_M = 1000
"""But no site is far within this distance, however close together the rest are."""
_NEVER_APART_M = 10_000
"""Users whose centre is this near the servers' draw no warning. These three are our choices."""


def checked_sites(name: str, given: Any) -> FrozenDict | None:
    """Whatever was given as sites, as checked columns.

    They are `x` and `y` in metres, or `latitude` and `longitude` in degrees. After them, servers
    may have any of SERVER_FIELDS.
    """
    if given is None:
        return None
    if name == "user_sites" and (own := own_fields(given)):
        raise ValueError(f"user_sites takes no {own[0]}: that is for server_sites")
    if isinstance(given, FrozenDict):
        return given
    source = source_of(name, given, COLUMNS)
    columns, titles, label, header = read_sites(source) if source else _listed(name, given)
    if name == "user_sites":
        _warn_of_times(header)
    keys = [str(key) for key in given] if isinstance(given, Mapping) else []
    if "x" in columns and not states_metres(titles + keys):
        _check_unit(str(source.path) if source else name, columns)
    if "quota" in columns:
        columns["quota"] = columns["quota"].astype(np.int64)
    sites = FrozenDict({axis: tuple(values.tolist()) for axis, values in columns.items()})
    [points_m] = in_metres(sites)
    _warn_of_far_sites(name, points_m, label, projected="latitude" in sites)
    return sites


def _warn_of_times(header: Sequence[str]) -> None:
    times = [title for title in header if re.fullmatch(".*time.*|t", letters(title))]
    if times:
        warnings.warn(
            f"user_sites has the column {times[0]!r}, but each row is a user who stands still; "
            "for users who move, give it as tracks",
            stacklevel=5,
        )


def own_fields(given: Any) -> list[str]:
    """Those of SERVER_FIELDS that sites, checked or not, give for themselves."""
    if not isinstance(given, Mapping):
        return []
    named = {column_named(str(key), COLUMNS) for key, value in given.items() if value is not False}
    return [name for name in SERVER_FIELDS if name in named]


def _listed(name: str, given: Any) -> Sites:
    """Sites that were given in place: as [x, y] pairs, or as a mapping of columns."""
    if not isinstance(given, Mapping):
        pairs = checks.numbers(name, given, checks.FINITE)
        given = {"x": pairs[:, 0], "y": pairs[:, 1]} if pairs.shape[1:] == (2,) else {}
    columns = {
        key: checks.numbers(f"{name} {key}", values, COLUMNS[key].allowed)
        for key, values in by_column(name, given, COLUMNS).items()
    }
    shapes = {column.shape for column in columns.values()}
    axes = tuple(key for key in columns if key not in SERVER_FIELDS)
    if axes in AXES and len(shapes) == 1:
        [shape] = shapes
        if len(shape) == 1 and shape[0]:
            return Sites(columns, [], "row {}".format)
    raise ValueError(
        f'{name} takes a path, {{"file": path, ...}}, [[x_m, y_m], ...], or {{"latitude": [...], '
        '"longitude": [...]} with lists of one length'
        + (f", not {reprlib.repr(given)}" if given else "")
    )


def _check_unit(where: str, columns: dict[str, Array]) -> None:
    if sign := sign_of_degrees(columns["x"], columns["y"]):
        is_sure, words = sign
        message = f"{where}: x and y are read as metres, but {words}; {REMEDY}"
        if is_sure:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)


def map_of(area_m: float, servers: FrozenDict | None, users: FrozenDict | None) -> Map:
    servers_m, users_m = in_metres(servers, users)
    if servers is not None and own_fields(servers):
        own = [servers.get(name, np.zeros(len(servers_m))) for name in SERVER_FIELDS]
        servers_m = np.column_stack([servers_m, *own])
    return Map(area_m, servers_m, users_m)


def count_of(name: str, given: Any, sites: FrozenDict | None, default: int) -> int:
    """The number of users or servers: as given, or else every site, or else the default."""
    rows = None
    if sites is not None:
        first_column = next(iter(sites.values()))
        rows = len(first_column)
    if given is None:
        return rows or default
    count = checks.number(name, given)
    if rows is not None and count > rows:
        raise ValueError(f"{name} is {count}, but there are only {rows} sites")
    return count


def in_metres(*groups: Mapping[str, Any] | None) -> list[Array]:
    """Each group of sites as a (sites, 2) array on one common plane; no rows for None."""
    given = [sites for sites in groups if sites is not None]
    if len({"latitude" in sites for sites in given}) > 1:
        raise ValueError(
            "server_sites and user_sites, or tracks, must both be latitude/longitude, or both x/y "
            "in metres"
        )
    # The first two columns are the coordinates. Degrees are projected around the first group.
    planar = [np.column_stack(list(sites.values())[:2]) for sites in given]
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
    """(points, 2): metres east and north, true in distance and bearing from the centre."""
    longitude = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    eastward = directions @ east
    northward = directions @ np.cross(centre, east)
    distance_m = EARTH_RADIUS_M * np.arctan2(np.hypot(eastward, northward), directions @ centre)
    bearing = np.arctan2(northward, eastward)
    return np.column_stack([distance_m * np.cos(bearing), distance_m * np.sin(bearing)])


def from_centre_m(points_m: Array) -> Array:
    return np.linalg.norm(points_m - _central(points_m), axis=1)


def _warn_of_far_sites(
    name: str, points_m: Array, label: Callable[[int], str], projected: bool
) -> None:
    distance_m = from_centre_m(points_m)
    far = distance_m > max(FAR * np.median(distance_m), NEVER_FAR_M)
    if len(points_m) > 2 and far.any():
        warnings.warn(
            f"{name}: {far.sum()} of {len(far)} sites are far from all the rest; the farthest, "
            f"{label(int(distance_m.argmax()))}, by {distance_m.max() / 1000:,.0f} km",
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
    extents_m = np.ptp(servers_m, axis=0).sum() + np.ptp(users_m, axis=0).sum()
    if apart_m > max(extents_m, _NEVER_APART_M):
        warnings.warn(
            f"user_sites are far from server_sites: {apart_m / 1000:,.0f} km", stacklevel=4
        )
