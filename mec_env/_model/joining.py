"""Tasks and tracks share one set of users, and one clock."""

import warnings
from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple
from zlib import crc32

import numpy as np

from mec_env._compiling import Array
from mec_env._files.cells import whole_number
from mec_env._files.tasks import UNIX_S
from mec_env._maps.tracks import Tracks
from mec_env._model.dynamics import MAX_SLOTS, check_slots
from mec_env._model.tasks import Trace

if TYPE_CHECKING:
    from mec_env._model.scenario import Scenario

_MANY_EMPTY_SLOTS = 10_000
"""Our choice: a longer wait for the first task suggests a clock that does not start at 0."""
_IDS_SHOWN = 5
_ROUNDING_S = 1e-3
"""The times of tracks may have been rounded to milliseconds."""


class Join(NamedTuple):
    """How the rows of a trace stand in an episode."""

    users: Array | None
    """Each task's user, unless the trace has none."""
    skipped_s: float = 0.0
    """What is taken off each arrival."""
    start_s: float | None = None
    """When the episode starts, in the tracks' time. None is when somebody is first present."""


def join_of(trace: Trace, tracks: Tracks | None) -> Join:
    if tracks is None or trace.options.get("aligned") or not len(trace.get("arrival_s", ())):
        return Join(trace.get("user"))
    users = _users(trace, tracks.ids) if "user" in trace else None
    offset_s = trace.options.get("start_s", 0.0) - tracks.start_s
    times_s = trace["arrival_s"] + offset_s
    if not ((times_s >= 0) & (times_s <= tracks["time_s"].max())).any():
        return Join(users)
    if "start_s" in trace.options:
        return Join(users, 0.0, offset_s)
    skipped_s = max(min(tracks.start_s, trace["arrival_s"].min()), 0.0)
    return Join(users, skipped_s, skipped_s + offset_s)


def _users(trace: Trace, track_ids: list[str]) -> Array:
    """Each task's track: that of the same id, where 7 may also be written 007 or 7.0."""
    numbers, rows = np.unique(trace["user"], return_inverse=True)
    ids = trace.options.get("user_ids") or [f"{number:.0f}" for number in numbers]
    wholes = [whole_number(text) for text in track_ids]
    counts = Counter(wholes)
    users: dict[Any, int] = {text: user for user, text in enumerate(track_ids)}
    for user, whole in enumerate(wholes):
        if whole is not None and counts[whole] == 1:
            users[whole] = user
    found = [users.get(text, users.get(whole_number(text))) for text in ids]
    if None not in found:
        return np.array(found, float)[rows]
    are_indices = numbers.tolist() == [whole_number(text) for text in ids]
    tracks_have_names = set(wholes) == {None}
    tracks_count_from_0 = wholes == list(range(len(wholes)))
    if are_indices and (tracks_have_names or tracks_count_from_0):
        return trace["user"]
    shown = ", ".join(map(repr, track_ids[:_IDS_SHOWN]))
    if len(track_ids) > _IDS_SHOWN:
        shown += ", ..."
    raise ValueError(
        f"tasks has the user {ids[found.index(None)]!r}, who is not in tracks, whose users are "
        f"{shown}. Give both the same ids; or if the tasks count users and time as an episode "
        'does, add "aligned": true'
    )


def joined(trace: Any, tracks: Tracks | None, spans: Array) -> tuple[Trace | None, float | None]:
    """A scenario's trace, whose digest tells apart the ways to join it, and its `start_s`."""
    if trace is None:
        return None, None
    users, skipped_s, start_s = join_of(trace, tracks)
    signs = []
    if users is not None and not np.array_equal(users, trace["user"]):
        signs.append(f"users {crc32(users.tobytes())}")
    if skipped_s or (start_s is not None and start_s != spans[0, 0]):
        signs.append(f"clock {skipped_s} {start_s}")
    if tuple(signs) != trace.signs:
        trace = Trace(dict(trace), trace.labels, trace.options, signs)
    return trace, start_s


def replay_columns(trace: Trace, scenario: "Scenario") -> dict[str, Any]:
    """The tasks of an episode of this scenario, in order of arrival, with their `labels` and the
    episode's `start_s`."""
    users, skipped_s, start_s = join_of(trace, scenario.tracks)
    columns = dict(trace)
    if skipped_s:
        columns["arrival_s"] = (columns["arrival_s"] - skipped_s).round(6)
    order = np.argsort(columns["arrival_s"], kind="stable")
    if users is None:  # They take turns.
        users = np.argsort(order) % scenario.num_users
    last = scenario.num_users - 1
    if users.max(initial=0) > last:
        remedy = "raise num_users" if scenario.tracks is None else "tracks has no more"
        raise ValueError(
            f"tasks: user takes a user from 0 to {last}, not {users.max():.0f}; {remedy}"
        )
    columns["user"] = users.astype(np.int64)
    if len(order):
        _check_start(trace, columns["arrival_s"].min(), scenario.dynamics["slot_s"])
    check_slots(columns["arrival_s"].max(initial=0), scenario.dynamics, "the last arrival_s")
    if scenario.tracks is None:
        _warn_of_odd_id(trace.options.get("user_ids", ()))
    elif len(order) and not trace.options.get("aligned"):
        if start_s is None:
            _warn_of_two_clocks(trace, scenario.tracks)
            start_s = vars(scenario)["_journeys"].spans[0, 0]
        _warn_of_absence(scenario.tracks, columns["user"], columns["arrival_s"] + start_s)
    replay = {name: column[order] for name, column in columns.items()}
    replay["labels"] = trace.labels
    if start_s is not None:
        replay["start_s"] = start_s
    return replay


def _warn_of_odd_id(ids: list[str]) -> None:
    """One id that is no index, or that is another's, changes the number of every user."""
    wholes = set(map(whole_number, ids)) - {None}
    if len(wholes) < len(ids) <= 2 * len(wholes):
        odd = max(ids, key=lambda text: (whole_number(text) is None, len(text)))
        warnings.warn(
            f"tasks: the user is {odd!r} among numbers, so all are read as labels", stacklevel=2
        )


def _check_start(trace: Trace, first_s: float, slot_s: float) -> None:
    if first_s / slot_s > _MANY_EMPTY_SLOTS:
        given_s = trace["arrival_s"].min() + trace.options.get("start_s", 0.0)
        message = (
            f"tasks: the first arrives after {first_s / slot_s:,.0f} empty slots, which every "
            f'reset plays. If arrival_s is in seconds, skip them with {{"file": ..., "start_s": '
            f"{given_s:.15g}}}"
        )
        if first_s / slot_s > MAX_SLOTS:
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)


def _warn_of_two_clocks(trace: Trace, tracks: Tracks) -> None:
    """Seconds beside dated tracks are meant to count from their start."""
    origin_s = trace.options.get("start_s", 0.0)
    if origin_s != tracks.start_s and not origin_s < UNIX_S <= tracks.start_s:
        warnings.warn(
            "no task arrives between the first and the last time of tracks, so each table counts "
            "from its own start. Check that both have the same clock and time zone",
            stacklevel=2,
        )


def _warn_of_absence(tracks: Tracks, users: Array, times_s: Array) -> None:
    firsts_s = tracks["time_s"][np.searchsorted(tracks["user"], users)]
    lasts_s = tracks["time_s"][np.searchsorted(tracks["user"], users, "right") - 1]
    is_absent = (times_s < firsts_s - _ROUNDING_S) | (times_s > lasts_s + _ROUNDING_S)
    count = np.count_nonzero(is_absent)
    if count:
        warnings.warn(
            f"{count:,} of {len(users):,} tasks arrive before their user's first fix or after its "
            "last, where it stands still. Check that tasks and tracks have the same clock and ids",
            stacklevel=2,
        )
