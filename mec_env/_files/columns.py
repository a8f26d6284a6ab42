"""The columns that a table may have, and how a user says where they are in a file."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from mec_env import _checks as checks
from mec_env._files.text import PathLike

Place = str | int
"""A column's title, or its number, counted from 1."""


class Column(NamedTuple):
    titles: str
    """A pattern for the `letters` of the titles that name it."""
    allowed: checks.Range
    thousands: str = "likely"
    """Whether 1.234 may mean 1234 in this column: "never", "possible" or "likely"."""
    kind: str = "number"
    """Or "text"."""


class Source(NamedTuple):
    """A file, and what the user said about its columns."""

    path: PathLike
    places: dict[str, Place]
    left_out: frozenset[str] = frozenset()


def letters(title: str) -> str:
    """A title without case or punctuation. Micro stays, or microseconds would pass for seconds."""
    plain = unicodedata.normalize("NFKC", title).lower().replace("\u03bc", "u")
    return re.sub(r"[^a-z0-9]", "", plain)


def column_named(title: str, columns: Mapping[str, Column]) -> str | None:
    """The column that a title names, in any case and with any punctuation."""
    word = letters(title)
    return next((name for name, one in columns.items() if re.fullmatch(one.titles, word)), None)


def by_column(field: str, given: Mapping[Any, Any], columns: Mapping[str, Column]) -> dict:
    """The mapping under the columns' own names, in their own order."""
    named = {}
    for key, value in given.items():
        name = column_named(str(key), columns)
        name = name or checks.known(f"key of {field}:", key, [*columns, "file"])
        if name in named:
            raise ValueError(f"{field} gives the {name} twice")
        named[name] = value
    return {name: named[name] for name in columns if name in named}


def source_of(field: str, given: Any, columns: Mapping[str, Column]) -> Source | None:
    """What a path or `{"file": path, column: place, ...}` stands for; None for anything else."""
    if isinstance(given, str | os.PathLike):
        return Source(given, {})
    if not isinstance(given, Mapping):
        return None
    if "file" not in given:
        if "path" in given:
            raise ValueError(f"{field}: the path goes under the key 'file', not 'path'")
        return None
    if not isinstance(given["file"], str | os.PathLike):
        raise ValueError(f"{field}: file takes a path, not {reprlib.repr(given['file'])}")
    named = by_column(field, given, columns)
    left_out = frozenset(name for name, place in named.items() if place is False)
    places = {name: _place(field, name, named[name]) for name in named if name not in left_out}
    return Source(given["file"], places, left_out)


def _place(field: str, name: str, place: Any) -> Place:
    if isinstance(place, str) and place.strip():
        return place
    words = "a column's title, or its number counted from 1"
    return checks.number(f"{field}: {name}", place, checks.COUNT._replace(words=words))
