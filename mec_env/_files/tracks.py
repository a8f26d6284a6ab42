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
    "time_s": Column(_TIME_TITLES, _TIME, "possible", "time"),
    "user": Column("(user|vehicle|taxi|cab|car|node)(id|index)?", FINITE, "never", "id"),
    **{
        name: column._replace(titles=f"(vehicle)?({column.titles})")
        for name, column in sites.COLUMNS.items()
        if name in (*sites.AXES[0], *sites.AXES[1])
    },
}
_FORM = Form(
    "fixes",
    COLUMNS,
    [("time_s", *axes) for axes in sites.AXES],
    "time_s, and latitude and longitude or x and y in metres",
    [("user",)],
    has_idle_rows=True,  # SUMO writes one for a step without vehicles.
)
_SUMO_FORM = _FORM._replace(columns=COLUMNS | {"time_s": COLUMNS["time_s"]._replace(kind="clock")})
_GEOLIFE = {"latitude": 1, "longitude": 2, "time_s": 5}
_GEOLIFE_1970_S = 25_569 * 86_400
"""It counts days from the end of 1899."""


class Fixes(NamedTuple):
    """In any order."""

    columns: dict[str, Array]
    ids: list[str]
    """The column `user` holds indices into these."""
    states_metres: bool = False
    """Whether the titles say that x and y are metres."""


def read_tracks(source: Source) -> Fixes:
    if not _is_file(source) or not (folder := Path(source.path).expanduser()).is_dir():
        return _read_one(source)
    files = [one for one in folder.iterdir() if one.is_file() and not one.name.startswith(".")]
    if not files:
        raise ValueError(f"{folder} holds no file")
    files.sort(key=natural)
    parts = list[Fixes]()
    count = 0
    for file in files:
        parts.append(part := _read_one(source._replace(path=file)))
        if np.ptp(part.columns["user"]) > 0 or set(part.columns) != set(parts[0].columns):
            raise ValueError(f"{file}: in a folder, each file is one user's, with the same columns")
        if (count := count + len(part.columns["user"])) > MAX_ROWS:
            raise ValueError(f"{folder} has more than {MAX_ROWS:,} fixes, the limit; use a part")
    # Users go by the ids in their files, or else by the files' names.
    ids = [part.ids[int(part.columns["user"][0])] for part in parts]
    for names in ([file.stem for file in files], [file.name for file in files]):
        ids = ids if len(set(ids)) == len(ids) else names
    for user, part in enumerate(parts):
        part.columns["user"][:] = user
    return _stacked(parts, ids)


def _is_file(source: Source) -> bool:
    return not isinstance(source.path, Frame)


def _stacked(parts: list[Fixes], ids: list[str]) -> Fixes:
    columns = {k: np.concatenate([part.columns[k] for part in parts]) for k in parts[0].columns}
    return Fixes(columns, ids, parts[-1].states_metres)


def _read_one(source: Source) -> Fixes:
    utf8 = content_of(source._replace(skip_lines=0) if _is_file(source) else source)
    is_geolife = re.match(rb"\s*Geolife trajectory", utf8)
    utf8 = without_lines(utf8, source.skip_lines or (6 if is_geolife else 0))
    if re.match(rb"\s*<", utf8):
        columns, ids = sumo.read_xml(utf8, source)
        checked = {
            k: numbers(f"{source.path}: {k}", columns[k], COLUMNS[k].allowed) for k in columns
        }
        return Fixes(checked, ids)
    if is_geolife:
        source = source if source.places else source._replace(places=dict(_GEOLIFE))
        if source.places.get("time_s") == _GEOLIFE["time_s"]:
            fixes = _read_table(utf8, source._replace(factors={"time_s": 86_400, **source.factors}))
            fixes.columns["time_s"] = (fixes.columns["time_s"] - _GEOLIFE_1970_S).round(3)
            return fixes
    parts = []
    for one_kind in sumo.sources_by_kind(utf8, source):
        with suppress(NoRowsError):
            parts.append(_read_table(utf8, one_kind, _SUMO_FORM))
    if len(parts) < 2:
        return parts[0] if parts else _read_table(utf8, source)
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
