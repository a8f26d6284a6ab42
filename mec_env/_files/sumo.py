"""SUMO's floating car data, which holds vehicles and persons, as XML or as a table."""

import re
from array import array
from typing import Any
from xml.parsers import expat

import numpy as np

from mec_env._compiling import Array
from mec_env._files.cells import clock_seconds
from mec_env._files.columns import Source, letters
from mec_env._files.frames import Frame
from mec_env._files.other_formats import KINDS_OF_XML, refuse_other_format
from mec_env._files.table import MAX_ROWS

_KINDS = ("vehicle", "person")
_AXES = {"x": "x", "y": "y", "vehiclex": "x", "vehicley": "y"}


def sources_by_kind(utf8: bytes, source: Source) -> list[Source]:
    """A table has columns for each kind. There are none if it is not SUMO's, or if the user chose
    other columns."""
    is_frame = isinstance(source.path, Frame)
    head = " ".join(source.path.titles) if is_frame else utf8[:10_000].decode(errors="ignore")
    kinds = [kind for kind in _KINDS if re.search(rf"\b{kind}[ _]x\b", head, re.IGNORECASE)]
    named = {name: str(at) for name, at in source.places.items() if name != "time_s"}
    axes = {name: _AXES.get(letters(at)) for name, at in named.items()} or {"x": "x", "y": "y"}
    if "timestep" not in head.lower() or not all(axes.values()) or source.left_out:
        return []
    sources = []
    for kind in kinds:
        ids = {"user": "id"} if re.search(rf"\b{kind}[ _]id\b", head, re.IGNORECASE) else {}
        places = {name: f"{kind}_{title}" for name, title in (axes | ids).items()}
        sources.append(source._replace(places=source.places | places))
    return sources


def person_ids(persons: list[str], vehicles: list[str]) -> list[str]:
    """SUMO lets a person have the id of a vehicle. No id of its own holds a space."""
    taken = set(vehicles)
    return [f"person {text}" if text in taken else text for text in persons]


def read_xml(utf8: bytes, source: Source) -> tuple[dict[str, Array], list[str]]:
    """The columns, and the sorted ids that the column `user` points into."""
    refuse_other_format(utf8, source.path, KINDS_OF_XML)
    if (
        set(source.places.items()) not in (set(), {("longitude", "x"), ("latitude", "y")})
        or source.factors
    ):
        raise ValueError(
            f'{source.path} is XML: only "longitude": "x", "latitude": "y" can be named'
        )
    parser = expat.ParserCreate("utf-8")
    rows = array("d")
    users = dict[tuple[str, str], int]()
    found: dict[str, Any] = {"degrees": bool(source.places)}

    def element(name: str, values: dict[str, str]) -> None:
        if name == "timestep":
            found["time"] = float(clock_seconds(values["time"]))
        elif name == "fcd-output.geo":
            found["degrees"] |= values["value"] == "true"
        elif name in _KINDS:
            user = users.setdefault((name, values["id"]), len(users))
            rows.extend((found["time"], user, float(values["x"]), float(values["y"])))
            if len(rows) > 4 * MAX_ROWS:
                raise ValueError(f"it has more than {MAX_ROWS:,} fixes, the limit; use a part")

    def comment(text: str) -> None:
        """Without --write-metadata, SUMO records its options in one."""
        found["degrees"] |= bool(re.search(r'fcd-output\.geo value="true"', text))

    def refuse(*_: Any) -> None:
        raise ValueError("it has a DOCTYPE, whose entities are never expanded; delete that")

    parser.StartElementHandler = element
    parser.CommentHandler = comment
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
    ids = [
        f"person {text}" if kind == "person" and ("vehicle", text) in users else text
        for kind, text in users
    ]
    keys: list[Any] = [*map(int, ids)] if all(map(str.isdecimal, ids)) else ids
    order = sorted(range(len(ids)), key=keys.__getitem__)
    columns["user"] = np.argsort(order)[columns["user"].astype(int)]
    return columns, [ids[user] for user in order]
