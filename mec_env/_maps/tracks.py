"""Where users go, by their tracks, and which stretch of time an episode takes."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_env._checks import flag
from mec_env._compiling import Array, entry, kernel
from mec_env._files.columns import table_source, take_options
from mec_env._files.degrees import REMEDY
from mec_env._files.ids import checked_ids, ids_option
from mec_env._files.tasks import check_unix_seconds
from mec_env._files.tracks import COLUMNS, read_tracks
from mec_env._frozen import FrozenTable, packed
from mec_env._maps.sites import FAR, NEVER_FAR_M, from_centre_m, in_metres

# The columns of `Journeys.fixes`.
TIME_S = 0
X_M = 1
Y_M = 2

# These are our choices. They only tell faulty data from sound data, so they are generous.
_FASTEST_MPS = 400
"""No user is faster: this is above an airliner's speed."""
_SAME_PLACE_M = 100
"""Two fixes of one user at one time agree if they are so near."""
_JUMP_SLACK_M = 1000
"""A step is a jump only if it is so much longer than the fastest user could make it."""
_M_A_DEGREE = 1e5
"""Roughly, which is enough to check speeds."""
_MOST_DEGREES = 360
_CRAWL_MPS = 0.01
_CRAWLING_SHARE = 0.9
"""If this share of all moves is slower than a crawl, x and y are taken for degrees."""

_COARSE_FROM_S = 3e9
"""Times are rounded to microseconds; but from here on, where floats are coarse, to milliseconds."""
_ROUNDING_S = 1e-9
"""A time that misses a user's first or last fix by no more than this still lies on its track."""


class Tracks(FrozenTable):
    """Fixes by user and time, each once. Time counts from the first, and users from 0."""

    start_s = 0.0
    """The time of the first fix, as it was given."""

    @property
    def ids(self) -> list[str]:
        """Each user's id: as it was given, or else its number."""
        if self.options.get("user_ids"):
            return self.options["user_ids"]
        users = int(self["user"][-1]) + 1
        return [str(user) for user in range(users)]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"time_s": packed(self["time_s"] + self.start_s)}


def checked_tracks(given: Any) -> Tracks | None:
    """Whatever was given as tracks, read, checked and sorted by user and time."""
    if given is None or isinstance(given, Tracks):
        return given
    given, options = take_options(given, "user_ids", "skip_strays")
    words = "a path, a frame or a mapping with time_s, user and a position"
    columns, ids, states_metres = read_tracks(table_source("tracks", given, COLUMNS, words))
    if "user_ids" in options:
        ids = checked_ids("tracks", options["user_ids"], len(ids))
    check_unix_seconds("tracks: time_s", columns["time_s"].min())
    skip_strays = flag("tracks: skip_strays", options.get("skip_strays", False))
    columns = _near(columns, ids, skip_strays)

    # Count time from the first fix and users from 0, and sort. Popping a column frees its memory.
    first_s = float(columns["time_s"].min())
    decimals = 3 if abs(first_s) > _COARSE_FROM_S else 6
    time_s = (columns.pop("time_s") - first_s).round(decimals)
    present, users = np.unique(columns.pop("user"), return_inverse=True)
    order = np.lexsort((time_s, users))
    time_s = time_s[order]
    users = users[order]
    is_in_degrees = "latitude" in columns
    axes = ("latitude", "longitude") if is_in_degrees else ("x", "y")
    places = np.column_stack([columns.pop(axis)[order] for axis in axes])

    # Check the step from each fix to the next.
    steps_m = np.hypot(*np.diff(places, axis=0).T)
    if is_in_degrees:
        steps_m *= _M_A_DEGREE
    seconds = np.diff(time_s)
    is_same_user = np.diff(users) == 0
    repeats = is_same_user & (seconds == 0)
    moves = is_same_user & (seconds > 0) & (steps_m > 0)
    conflicts = np.count_nonzero(steps_m[repeats] > _SAME_PLACE_M)
    if conflicts:
        warnings.warn(
            f"tracks: {conflicts:,} fixes put a user in two places at once; the first counts",
            stacklevel=4,
        )
    if moves.any():
        may_be_degrees = not is_in_degrees and not states_metres
        _check_speed(steps_m[moves] / seconds[moves], places, may_be_degrees)

    kept = np.append(True, ~repeats)
    names = axes if is_in_degrees else ("x_m", "y_m")
    positions = dict(zip(names, places[kept].T, strict=True))
    tracks = Tracks(positions | {"time_s": time_s[kept], "user": users[kept]})
    tracks.start_s = first_s
    tracks.options = ids_option([ids[int(user)] for user in present], range(len(present)))
    return tracks


def _near(columns: dict[str, Array], ids: list[str], skip_strays: bool) -> dict[str, Array]:
    """The fixes, without the strays if those are to be skipped; else with a warning of them."""
    place = {axis: values for axis, values in columns.items() if axis not in ("time_s", "user")}
    place = dict(sorted(place.items()))
    [points_m] = in_metres(place)
    distance_m = from_centre_m(points_m)
    strays = _strays(points_m, distance_m, columns["time_s"], columns["user"])
    if skip_strays:
        return {name: column[~strays] for name, column in columns.items()}
    if strays.any():
        row = (distance_m * strays).argmax()
        where = ", ".join(f"{axis} {values[row]:g}" for axis, values in place.items())
        warnings.warn(
            f"tracks: {strays.sum():,} of {len(strays):,} fixes are far from all the rest. The "
            f"farthest, by {distance_m[row] / 1000:,.0f} km, is that of user "
            f"{ids[int(columns['user'][row])]!r} at {where}. To leave them out, give "
            '{"file": ..., "skip_strays": true}',
            stacklevel=5,
        )
    return columns


def _strays(points_m: Array, distance_m: Array, time_s: Array, users: Array) -> Array:
    """Fixes beyond a wide ring without any, or far ones that their users jump to or from."""
    # Going outwards from the median distance, a wide ring shows as a leap in the distance.
    outer_m = np.sort(distance_m)[len(distance_m) // 2 :]
    is_leap = outer_m[1:] > FAR * np.maximum(outer_m[:-1], NEVER_FAR_M)
    is_beyond_ring = distance_m >= outer_m[1:][is_leap].min(initial=np.inf)

    # A jump is a step that no user could make in its time.
    order = np.lexsort((time_s, users))
    steps_m = np.hypot(*np.diff(points_m[order], axis=0).T)
    longest_m = _FASTEST_MPS * np.diff(time_s[order]) + _JUMP_SLACK_M
    is_same_user = np.diff(users[order]) == 0
    is_jump = is_same_user & (steps_m > longest_m)
    is_at_jump = np.zeros(len(users), bool)
    is_at_jump[order[:-1][is_jump]] = True
    is_at_jump[order[1:][is_jump]] = True

    median_m = outer_m[0]
    is_far = distance_m > max(FAR * median_m, NEVER_FAR_M)
    return is_beyond_ring | (is_far & is_at_jump)


def _check_speed(speeds_mps: Array, places: Array, may_be_degrees: bool) -> None:
    fit_the_globe = may_be_degrees and np.abs(places).max() <= _MOST_DEGREES
    if fit_the_globe and np.quantile(speeds_mps, _CRAWLING_SHARE) < _CRAWL_MPS:
        raise ValueError(
            f"tracks: x and y are read as metres, but users would barely move; {REMEDY}"
        )
    speed_mps = np.median(speeds_mps)
    if speed_mps > _FASTEST_MPS:
        warnings.warn(
            f"tracks: users move at a median {speed_mps:,.0f} m/s; is time_s in seconds, and is "
            "each user told apart?",
            stacklevel=5,
        )


class Journeys(NamedTuple):
    """Tracks in the frame of the servers."""

    fixes: Array
    """(fixes, 3): TIME_S, X_M and Y_M."""
    firsts: Array
    """(users + 1,): where each user's fixes begin."""
    spans: Array
    """(spans, 2): from when to when anyone is present."""
    corners: Array
    """(2, 2): of the box around them."""
    max_gap_s: float
    """A user is away between two fixes that are further apart."""


def journeys_of(
    tracks: FrozenTable | None, servers: Mapping[str, Any] | None, max_gap_s: float
) -> Journeys:
    if tracks is None:
        return Journeys(
            fixes=np.zeros((0, 3)),
            firsts=np.zeros(1, np.int64),
            spans=np.zeros((0, 2)),
            corners=np.zeros((2, 2)),
            max_gap_s=max_gap_s,
        )
    _, places = in_metres(servers, tracks)
    time_s = tracks["time_s"]
    users = tracks["user"]
    # A leg runs from a fix to its user's next, and the user is present all along it.
    legs = np.flatnonzero((np.diff(users) == 0) & (np.diff(time_s) <= max_gap_s))
    if not legs.size:
        raise ValueError(
            f"tracks: no user has two fixes within max_gap_s ({max_gap_s:g}) of each other"
        )
    # Legs that overlap join into one span.
    begins = np.sort(time_s[legs])
    ends = np.sort(time_s[legs + 1])
    breaks = begins[1:] > ends[:-1]
    spans = np.column_stack([begins[np.append(True, breaks)], ends[np.append(breaks, True)]])
    firsts = np.searchsorted(users, np.arange(users[-1] + 2))
    corners = np.array([places.min(axis=0), places.max(axis=0)])
    return Journeys(np.column_stack([time_s, places]), firsts, spans, corners, max_gap_s)


def draw_window(spans: Array, duration_s: float, generator: np.random.Generator) -> float:
    """When an episode starts: at a time at which somebody is present."""
    if spans[-1, 1] - spans[0, 0] <= duration_s:
        return spans[0, 0]
    lengths = spans[:, 1] - spans[:, 0]
    begin_s, end_s = generator.choice(spans, p=lengths / lengths.sum())
    return generator.uniform(begin_s, max(end_s - duration_s, begin_s))


def places_at(journeys: Journeys, time_s: float) -> Array:
    """(users, 2). Before its first fix and after its last, a user stands there."""
    places = np.empty((len(journeys.firsts) - 1, 2))
    _place_all(journeys, time_s, places)
    return places


@entry
def _place_all(journeys: Journeys, time_s: float, places: Array) -> None:
    for user in range(len(places)):
        x_m, y_m, _is_present = locate(journeys, user, time_s)
        places[user, 0] = x_m
        places[user, 1] = y_m


@kernel
def locate(journeys: Journeys, user: int, time_s: float) -> tuple[float, float, bool]:
    """The position, and whether the user is present."""
    fixes = journeys.fixes
    low = journeys.firsts[user]
    high = journeys.firsts[user + 1] - 1
    is_on_track = fixes[low, TIME_S] - _ROUNDING_S <= time_s <= fixes[high, TIME_S] + _ROUNDING_S
    if not is_on_track or low == high:
        end = low if time_s < fixes[low, TIME_S] else high
        return fixes[end, X_M], fixes[end, Y_M], False

    # Bisect to the two fixes around that time, and go straight from one to the other.
    while high - low > 1:
        middle = (low + high) // 2
        if fixes[middle, TIME_S] <= time_s:
            low = middle
        else:
            high = middle
    gap_s = fixes[high, TIME_S] - fixes[low, TIME_S]
    part = (time_s - fixes[low, TIME_S]) / gap_s
    x_m = fixes[low, X_M] + part * (fixes[high, X_M] - fixes[low, X_M])
    y_m = fixes[low, Y_M] + part * (fixes[high, Y_M] - fixes[low, Y_M])
    return x_m, y_m, gap_s <= journeys.max_gap_s
