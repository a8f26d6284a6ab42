"""A graph as a table, with a row for each node."""

import re
from collections.abc import Collection, Iterable, Mapping
from numbers import Number
from typing import Any

from mec_env._checks import FINITE, NOT_NEGATIVE
from mec_env._files.cells import BLANK, is_blank, is_missing
from mec_env._files.columns import Column, Source, column_named, table_source
from mec_env._files.frames import Frame
from mec_env._files.graphs.draft import SIZES, Draft, Edge
from mec_env._files.graphs.graph import Graph, graph_of
from mec_env._files.layout import Form, Layout, find_layout, rows_of
from mec_env._files.table import content_of, read_table

_COLUMNS = {
    "node": Column("node(id)?|id|name", FINITE, kind="text"),
    "after": Column("after|parents?|predecessors?", FINITE, kind="text"),
    "input_bits": Column("inputbits", NOT_NEGATIVE, may_be_blank=True),
    "cycles": Column("cycles", NOT_NEGATIVE),
    "output_bits": Column("outputbits", NOT_NEGATIVE, may_be_blank=True),
}
_FORM = Form("nodes", _COLUMNS, [tuple(_COLUMNS)], ", ".join(_COLUMNS), proportional=SIZES)
_WITHOUT_AFTER = _FORM._replace(needs=[("node", *SIZES)])
_NO_NODE = "-1"
"""Programs write this where a node follows none."""


def is_row(given: Any) -> bool:
    """Whether this is one node of a list of dicts, and no whole graph."""
    if not isinstance(given, Mapping) or "file" in given:
        return False
    return any(
        column_named(str(key), _COLUMNS) == "node" and isinstance(value, str | Number)
        for key, value in given.items()
    )


def read_graph_table(given: Any) -> Graph:
    words = "a path, a table of nodes, a NetworkX graph, or a list of these"
    source = table_source("graphs", given, _COLUMNS, words)
    utf8 = content_of(source)
    after_cells = _after_cells(utf8, source, find_layout(utf8, source, _FORM))
    places = {name: place for name, place in source.places.items() if name != "after"}
    table = read_table(utf8, source._replace(places=places), _WITHOUT_AFTER)

    names = [_name(table.labels["node"][int(code)]) for code in table.columns["node"]]
    every_name = set(names)
    draft = Draft(source.path, nodes=[], edges=[])
    for row, name in enumerate(names):
        sizes = {key: float(table.columns[key][row]) for key in SIZES}
        draft.nodes.append((name, {key: size for key, size in sizes.items() if size != BLANK}))
        for earlier in _names_in(after_cells.get(int(table.lines[row])), every_name):
            draft.edges.append(Edge(earlier, name))
    return graph_of(draft)


def _after_cells(utf8: bytes, source: Source, layout: Layout) -> dict[int, Any]:
    """By line. They may be blank or lists, so they are not read as other columns are."""
    place = layout.places["after"]
    if isinstance(source.path, Frame):
        return dict(enumerate(source.path.columns[place]))
    rows = rows_of(utf8, layout.delimiter, source.path)
    return {line: cells[place] for line, cells, _ in rows if len(cells) > place}


def _names_in(cell: Any, every_name: Collection[str]) -> list[str]:
    """The nodes that a cell of `after` lists. A name may hold spaces, and even commas."""
    if isinstance(cell, Iterable) and not isinstance(cell, str):
        return [name for item in cell for name in _names_in(item, every_name)]
    if is_missing(cell):
        return []
    text = str(cell)
    if _name(text) in every_name:
        return [_name(text)]
    names = []
    for piece in re.split(r"[][(),;|]", text):
        if _name(piece) in every_name:
            names.append(_name(piece))
        elif not is_blank(_name(piece)) and _name(piece) != _NO_NODE:
            names += map(_name, piece.split())
    return names


def _name(text: str) -> str:
    """A frame's 7.0 and a spreadsheet's 7E+00 are a file's 7."""
    text = " ".join(text.split()).strip("'\"")
    if re.fullmatch(r"-?\d+\.0", text):
        return text.removesuffix(".0")
    if re.fullmatch(r"\d(\.\d+)?E\+\d\d", text) and float(text).is_integer():
        return str(int(float(text)))
    return text
