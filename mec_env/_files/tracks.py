"""Reading fixes: from a table, SUMO's floating car data, or a folder with a file for each user."""

import re
from array import array
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from mec_env._checks import FINITE, numbers
from mec_env._compiling import Array
from mec_env._files import sites
from mec_env._files.columns import Column, Source, letters
from mec_env._files.frames import Frame
from mec_env._files.instances import natural
from mec_env._files.layout import Form
from mec_env._files.table import MAX_ROWS, content_of, read_table, without_lines

TIME_TITLES = "(timestep)?time(s|sec|secs|seconds)?|timestamp|datetime|t"
COLUMNS = {
    "time_s": Column(
        TIME_TITLES, FINITE._replace(words="a number of seconds, or a date"), "possible", "time"
    ),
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
_GEOLIFE = {"latitude": 1, "longitude": 2, "time_s": 5}


def read_tracks(source: Source) -> tuple[dict[str, Array], bool]:
    """The fixes in any order, and whether the titles say that x and y are metres."""
    if not _is_file(source) or not (folder := Path(source.path).expanduser()).is_dir():
        return _read_one(source)
    files = [one for one in folder.iterdir() if one.is_file() and not one.name.startswith(".")]
    if not files:
        raise ValueError(f"{folder} holds no file")
    parts, count = list[dict[str, Array]](), 0
    for user, file in enumerate(sorted(files, key=natural)):
        columns, in_metres = _read_one(source._replace(path=file))
        if np.ptp(columns["user"]) > 0 or (parts and set(columns) != set(parts[0])):
            raise ValueError(f"{file}: in a folder, each file is one user's, with the same columns")
        parts.append(columns | {"user": np.full(len(columns["user"]), float(user))})
        _check_count(count := count + len(columns["user"]), folder)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, in_metres


def _is_file(source: Source) -> bool:
    return not isinstance(source.path, Frame)


def _read_one(source: Source) -> tuple[dict[str, Array], bool]:
    utf8 = content_of(source._replace(skip_lines=0) if _is_file(source) else source)
    is_geolife = re.match(rb"\s*Geolife trajectory", utf8)
    utf8 = without_lines(utf8, source.skip_lines or (6 if is_geolife else 0))
    if re.match(rb"\s*<", utf8):
        return _read_floating_cars(utf8, source), False
    if is_geolife:
        source = source if source.places else source._replace(places=dict(_GEOLIFE))
        if source.places.get("time_s") == _GEOLIFE["time_s"]:  # It counts days.
            source = source._replace(factors={"time_s": 86_400, **source.factors})
    columns, _, layout, _ = read_table(utf8, source, _FORM)
    ids = [title for title in layout.titles if re.fullmatch(".*id|name", letters(title))]
    if ids and "user" not in {*columns, *source.left_out}:
        raise ValueError(
            f"{source.path}: if the column {ids[0]!r} tells users apart, give "
            f'{{"file": ..., "user": "{ids[0]}"}}; if all fixes are one user\'s, "user": false'
        )
    columns.setdefault("user", np.zeros(len(columns["time_s"])))
    return columns, sites.states_metres(layout.titles)


def _read_floating_cars(utf8: bytes, source: Source) -> dict[str, Array]:
    if (
        set(source.places.items()) not in (set(), {("longitude", "x"), ("latitude", "y")})
        or source.factors
    ):
        raise ValueError(
            f'{source.path} is XML: only "longitude": "x", "latitude": "y" can be named'
        )
    parser, rows, users = expat.ParserCreate("utf-8"), array("d"), dict[str, int]()
    found: dict[str, Any] = {"degrees": bool(source.places)}

    def element(name: str, values: dict[str, str]) -> None:
        if name == "timestep":
            found["time"] = float(values["time"])
        elif name in ("vehicle", "person"):
            user = users.setdefault(values["id"], len(users))
            rows.extend((found["time"], user, float(values["x"]), float(values["y"])))
            if len(rows) > 4 * MAX_ROWS:
                _check_count(len(rows) // 4, "it")

    def comment(text: str) -> None:
        """SUMO records its options in one."""
        found["degrees"] |= bool(re.search(r'fcd-output\.geo value="true"', text))

    def refuse(*_: Any) -> None:
        raise ValueError("it has a DOCTYPE, whose entities are never expanded; delete that")

    parser.StartElementHandler, parser.CommentHandler = element, comment
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(utf8.lstrip(), True)
    except (expat.ExpatError, ValueError, KeyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{source.path} line {parser.CurrentLineNumber}: {cause}") from None
    if not rows:
        raise ValueError(f"{source.path} has no vehicle in a timestep; export with --fcd-output")
    names = ("time_s", "user", *(("longitude", "latitude") if found["degrees"] else ("x", "y")))
    columns = dict(zip(names, np.frombuffer(rows).reshape(-1, 4).T, strict=True))
    ranks = np.argsort(
        np.argsort(
            [*map(float, users)] if all(map(str.isdecimal, users)) else [*users], kind="stable"
        )
    )
    columns["user"] = ranks[columns["user"].astype(int)]
    return {k: numbers(f"{source.path}: {k}", columns[k], COLUMNS[k].allowed) for k in names}


def _check_count(count: int, where: Any) -> None:
    if count > MAX_ROWS:
        raise ValueError(
            f"{where} has more than {MAX_ROWS:,} fixes, which is the limit; use a part"
        )
