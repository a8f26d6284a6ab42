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
_HEAD_BYTES = 10_000
"""A table's header lies within so much of its start."""
_NUMBERS_A_FIX = 4
"""Its time, its user and its two coordinates."""


def sources_by_kind(utf8: bytes, source: Source) -> list[Source]:
    """A source for the vehicles and one for the persons, as far as the table has their columns.

    There are none if the table is not SUMO's, or if the user chose other columns.
    """
    is_frame = isinstance(source.path, Frame)
    head = " ".join(source.path.titles) if is_frame else utf8[:_HEAD_BYTES].decode(errors="ignore")
    kinds = [kind for kind in _KINDS if re.search(rf"\b{kind}[ _]x\b", head, re.IGNORECASE)]
    named = {name: str(place) for name, place in source.places.items() if name != "time_s"}
    axes = {name: _AXES.get(letters(place)) for name, place in named.items()}
    if not axes:
        axes = {"x": "x", "y": "y"}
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
    if source.places not in ({}, {"longitude": "x", "latitude": "y"}) or source.factors:
        raise ValueError(
            f'{source.path} is XML: only "longitude": "x", "latitude": "y" can be named'
        )
    parser = expat.ParserCreate("utf-8")
    rows = array("d")
    users: dict[tuple[str, str], int] = {}
    found: dict[str, Any] = {"degrees": bool(source.places)}

    def element(name: str, values: dict[str, str]) -> None:
        if name == "timestep":
            found["time"] = float(clock_seconds(values["time"]))
        elif name == "fcd-output.geo":
            found["degrees"] |= values["value"] == "true"
        elif name in _KINDS:
            user = users.setdefault((name, values["id"]), len(users))
            rows.extend((found["time"], user, float(values["x"]), float(values["y"])))
            if len(rows) > _NUMBERS_A_FIX * MAX_ROWS:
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
    axes = ("longitude", "latitude") if found["degrees"] else ("x", "y")
    fixes = np.frombuffer(rows).reshape(-1, _NUMBERS_A_FIX)
    columns = dict(zip(("time_s", "user", *axes), fixes.T, strict=True))
    ids = [
        f"person {text}" if kind == "person" and ("vehicle", text) in users else text
        for kind, text in users
    ]
    # Number the users in the order of their ids, which sort as numbers if they all are.
    keys: list[Any] = [int(text) for text in ids] if all(map(str.isdecimal, ids)) else ids
    order = sorted(range(len(ids)), key=lambda user: keys[user])
    columns["user"] = np.argsort(order)[columns["user"].astype(int)]
    return columns, [ids[user] for user in order]
