"""The columns that a table may have, and how a user says where they are in a file."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from mec_env import _checks as checks
from mec_env._files.frames import Frame, frame_of
from mec_env._frozen import unpacked

Place = str | int
"""A column's title, or its number, counted from 1."""
_OPTIONS = ("skip_lines", "skip_unusable")
_LINES = checks.Range("a whole number from 0 to 1,000,000", 0, 1e6, whole=True)


class Column(NamedTuple):
    titles: str
    """A pattern for the `letters` of the titles that name it."""
    allowed: checks.Range
    thousands: str = "likely"
    """Whether 1.234 may mean 1234 in this column: "never", "possible" or "likely"."""
    kind: str = "number"
    """Or "time", which may be a date too; "clock", a time that may also be 01:30:00; "text";
    or "id", which is text in the order of its numbers."""
    may_be_blank: bool = False
    """Whether a cell may be empty, or hold a dash. It is then read as `cells.BLANK`."""


class Source(NamedTuple):
    """A file or a frame, and what the user said about its columns."""

    path: Any
    """Or a `Frame`."""
    places: dict[str, Place]
    left_out: frozenset[str] = frozenset()
    factors: Mapping[str, float] = {}
    skip_lines: int | None = None
    skip_unusable: bool = False


def letters(title: str) -> str:
    """A title without case or punctuation. Micro stays, or microseconds would pass for seconds."""
    plain = unicodedata.normalize("NFKC", title).lower().replace("\u03bc", "u")
    return re.sub(r"[^a-z0-9]", "", plain)


def column_named(title: str, columns: Mapping[str, Column]) -> str | None:
    """The column that a title names, in any case and with any punctuation."""
    word = letters(title)
    for name, column in columns.items():
        if re.fullmatch(column.titles, word):
            return name
    return None


def by_column(field: str, given: Mapping[Any, Any], columns: Mapping[str, Column]) -> dict:
    """The mapping under the columns' own names, in their own order."""
    named = {}
    for key, value in given.items():
        name = column_named(str(key), columns)
        if name is None:
            name = checks.known(f"key of {field}:", key, [*columns, "file", *_OPTIONS])
        if name in named:
            raise ValueError(f"{field} gives the {name} twice")
        named[name] = value
    return {name: named[name] for name in columns if name in named}


def source_of(field: str, given: Any, columns: Mapping[str, Column]) -> Source | None:
    """What a path, a frame or `{"file": either, column: place, ...}` stands for; or None."""
    whole = _path_or_frame(field, given)
    if whole is not None:
        return Source(whole, {})
    if not isinstance(given, Mapping):
        return None
    if "file" not in given:
        if "path" in given:
            raise ValueError(f"{field}: the path goes under the key 'file', not 'path'")
        if options := [name for name in _OPTIONS if name in given]:
            raise ValueError(f"{field}: {options[0]} needs a path or a frame under the key 'file'")
        return None
    path = _path_or_frame(field, given["file"])
    if path is None:
        raise ValueError(
            f"{field}: file takes a path or a frame, not {reprlib.repr(given['file'])}"
        )
    named = by_column(field, given, columns)
    factors = {}
    for name, place in named.items():
        if isinstance(place, Mapping):
            for key in place:
                checks.known(f"key of {field}: {name}:", key, ("column", "factor"))
            if columns[name].kind in ("id", "text") and "factor" in place:
                raise ValueError(f"{field}: the {name} takes no factor")
            named[name] = place.get("column", name)
            factors[name] = checks.number(
                f"{field}: factor", place.get("factor", 1), checks.POSITIVE
            )
    left_out = frozenset(name for name, place in named.items() if place is False)
    places = {name: _place(field, name, named[name]) for name in named if name not in left_out}
    skip_lines = given.get("skip_lines")
    if skip_lines is not None:
        skip_lines = checks.number(f"{field}: skip_lines", skip_lines, _LINES)
    skip_unusable = checks.flag(f"{field}: skip_unusable", given.get("skip_unusable", False))
    return Source(path, places, left_out, factors, skip_lines, skip_unusable)


def take_options(given: Any, *names: str) -> tuple[Any, dict[str, Any]]:
    """What was given without the options that only one kind of table has, and those."""
    if not isinstance(given, Mapping):
        return given, {}
    rest = {key: value for key, value in given.items() if key not in names}
    return rest, {name: given[name] for name in names if name in given}


def _path_or_frame(field: str, given: Any) -> Any:
    return given if isinstance(given, str | os.PathLike) else frame_of(field, given)


def _place(field: str, name: str, place: Any) -> Place:
    if isinstance(place, str) and place.strip():
        return place
    words = "a column's title, or its number counted from 1"
    return checks.number(f"{field}: {name}", place, checks.COUNT._replace(words=words))


def table_source(field: str, given: Any, columns: Mapping[str, Column], words: str) -> Source:
    """`source_of`, for a table that may also be a mapping of its columns."""
    if source := source_of(field, given, columns):
        return source
    if isinstance(given, Mapping):
        by_column(field, given, columns)  # This refuses a key that is unknown, or given twice.
        values = [unpacked(field, name, cells) for name, cells in given.items()]
        if all(hasattr(cells, "__len__") and getattr(cells, "ndim", 1) for cells in values):
            return Source(Frame(field, list(map(str, given)), values), {})
    raise ValueError(f"{field} takes {words}, not {reprlib.repr(given)}")
