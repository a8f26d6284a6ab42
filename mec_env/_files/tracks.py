"""Reading fixes: from a table, SUMO's floating car data, or a folder with a file for each user."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_env._checks import FINITE, Range, numbers
from mec_env._compiling import Array
from mec_env._files import sites, sumo
from mec_env._files.cells import DATE_FORM
from mec_env._files.columns import Column, Source, letters
from mec_env._files.frames import Frame
from mec_env._files.instances import natural
from mec_env._files.layout import Form
from mec_env._files.table import MAX_ROWS, NoRowsError, content_of, read_table, without_lines

_TIME_TITLES = "(timestep)?time(s|sec|secs|seconds)?|timestamp|datetime|t"
_TIME = Range(f"a number of seconds, or {DATE_FORM}", -1e11, 1e20)
COLUMNS = {
    "time_s": Column(_TIME_TITLES, _TIME, thousands="possible", kind="time"),
    "user": Column(
        "(user|vehicle|taxi|cab|car|node)(id|index)?", FINITE, thousands="never", kind="id"
    ),
    **{
        name: column._replace(titles=f"(vehicle)?({column.titles})")
        for name, column in sites.COLUMNS.items()
        if name in ("latitude", "longitude", "x", "y")
    },
}
_FORM = Form(
    rows="fixes",
    columns=COLUMNS,
    needs=[("time_s", *axes) for axes in sites.AXES],
    words="time_s, and latitude and longitude or x and y in metres",
    optional=[("user",)],
    has_idle_rows=True,  # SUMO writes one for a step without vehicles.
)
_SUMO_FORM = _FORM._replace(columns=COLUMNS | {"time_s": COLUMNS["time_s"]._replace(kind="clock")})
_GEOLIFE = {"latitude": 1, "longitude": 2, "time_s": 5}
"""The numbers of the columns in a file of the Geolife data set."""
_GEOLIFE_HEADER_LINES = 6
_SECONDS_A_DAY = 86_400
_GEOLIFE_1970_S = 25_569 * _SECONDS_A_DAY
"""It counts days from the end of 1899."""


class Fixes(NamedTuple):
    """In any order."""

    columns: dict[str, Array]
    ids: list[str]
    """The column `user` holds indices into these."""
    states_metres: bool = False
    """Whether the titles say that x and y are metres."""


def read_tracks(source: Source) -> Fixes:
    """The fixes in a frame, a file, or a folder with a file for each user."""
    if _is_file(source) and Path(source.path).expanduser().is_dir():
        return _read_folder(source)
    return _read_one(source)


def _read_folder(source: Source) -> Fixes:
    folder = Path(source.path).expanduser()
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")]
    if not files:
        raise ValueError(f"{folder} holds no file")
    files.sort(key=natural)
    parts: list[Fixes] = []
    count = 0
    for file in files:
        part = _read_one(source._replace(path=file))
        parts.append(part)
        if np.ptp(part.columns["user"]) > 0 or set(part.columns) != set(parts[0].columns):
            raise ValueError(f"{file}: in a folder, each file is one user's, with the same columns")
        count += len(part.columns["user"])
        if count > MAX_ROWS:
            raise ValueError(f"{folder} has more than {MAX_ROWS:,} fixes, the limit; use a part")
    # Users go by the ids in their files, or else by the files' names.
    ids = [part.ids[int(part.columns["user"][0])] for part in parts]
    if len(set(ids)) < len(files):
        ids = [file.stem for file in files]
    if len(set(ids)) < len(files):
        ids = [file.name for file in files]
    for user, part in enumerate(parts):
        part.columns["user"][:] = user
    return _stacked(parts, ids)


def _is_file(source: Source) -> bool:
    return not isinstance(source.path, Frame)


def _stacked(parts: list[Fixes], ids: list[str]) -> Fixes:
    columns = {
        name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns
    }
    return Fixes(columns, ids, parts[-1].states_metres)


def _read_one(source: Source) -> Fixes:
    utf8 = content_of(source._replace(skip_lines=0) if _is_file(source) else source)
    is_geolife = re.match(rb"\s*Geolife trajectory", utf8)
    header_lines = _GEOLIFE_HEADER_LINES if is_geolife else 0
    utf8 = without_lines(utf8, source.skip_lines or header_lines)
    if re.match(rb"\s*<", utf8):
        columns, ids = sumo.read_xml(utf8, source)
        checked = {
            name: numbers(f"{source.path}: {name}", columns[name], COLUMNS[name].allowed)
            for name in columns
        }
        return Fixes(checked, ids)
    if is_geolife:
        if not source.places:
            source = source._replace(places=dict(_GEOLIFE))
        if source.places.get("time_s") == _GEOLIFE["time_s"]:
            factors = {"time_s": _SECONDS_A_DAY, **source.factors}
            fixes = _read_table(utf8, source._replace(factors=factors))
            fixes.columns["time_s"] = (fixes.columns["time_s"] - _GEOLIFE_1970_S).round(3)
            return fixes
    parts = []
    for one_kind in sumo.sources_by_kind(utf8, source):
        with suppress(NoRowsError):
            parts.append(_read_table(utf8, one_kind, _SUMO_FORM))
    if not parts:
        return _read_table(utf8, source)
    if len(parts) == 1:
        return parts[0]
    vehicles, persons = parts
    persons.columns["user"] += len(vehicles.ids)
    return _stacked(parts, vehicles.ids + sumo.person_ids(persons.ids, vehicles.ids))


def _read_table(utf8: bytes, source: Source, form: Form = _FORM) -> Fixes:
    columns, _, layout, labels = read_table(utf8, source, form)
    ids = [title for title in layout.titles if re.fullmatch(".*id|name", letters(title))]
    if ids and "user" not in {*columns, *source.left_out}:
        raise ValueError(
            f"{source.path}: if the column {ids[0]!r} tells users apart, give "
            f'{{"file": ..., "user": "{ids[0]}"}}; if all fixes are one user\'s, "user": false'
        )
    columns.setdefault("user", np.zeros(len(columns["time_s"])))
    return Fixes(columns, labels.get("user", ["0"]), sites.states_metres(layout.titles))
