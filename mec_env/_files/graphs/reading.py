"""Reading graphs of dependent parts: daggen's files, tables of nodes, and NetworkX's graphs."""

import os
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mec_env._checks import FINITE, NOT_NEGATIVE, POSITIVE, known, number
from mec_env._files.cells import is_missing
from mec_env._files.columns import Column, Source, table_source
from mec_env._files.frames import Frame
from mec_env._files.layout import Form, find_layout, rows_of
from mec_env._files.table import content_of, read_table
from mec_env._files.text import lines_of, read_utf8

Graph = dict[str, list[list[Any]]]
"""`nodes`, each [input_bits, cycles, output_bits]; and `edges`, each [node, later node, bits]."""
MOST_NODES = 1000
_MOST_EDGES = 100_000
_MOST_BYTES = 10**7
_SIZES = {"input_bits": NOT_NEGATIVE, "cycles": POSITIVE, "output_bits": NOT_NEGATIVE}
_COLUMNS = {
    "node": Column("node(id)?|id|name", FINITE, kind="text"),
    "after": Column("after|parents?|predecessors?", FINITE, kind="text"),
    **{name: Column(name.replace("_", ""), allowed) for name, allowed in _SIZES.items()},
}
_FORM = Form("nodes", _COLUMNS, [tuple(_COLUMNS)], ", ".join(_COLUMNS))
_NUMBER = r"\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_SIZE = re.compile(rf'\b((?:expect_)?size)\s*=\s*"?({_NUMBER})')
_ATTRIBUTE = rf'\s*\w+\s*=\s*(?:"{_NUMBER}"|{_NUMBER}(?![\w.]))[\s,;]*+'
_STATEMENT = re.compile(rf'\s*"?(\w+)"?\s*(?:->\s*"?(\w+)"?\s*)?\[((?:{_ATTRIBUTE})*+)\][\s;]*')


def read_graph(given: Any) -> Graph:
    if hasattr(given, "is_directed"):
        if not given.is_directed():
            raise ValueError("graphs takes a directed graph, such as a networkx.DiGraph")
        edges = [(a, b, data.get("bits")) for a, b, data in given.edges(data=True)]
        return _checked("graphs", list(given.nodes(data=True)), edges)
    options = dict(given) if isinstance(given, Mapping) else {"file": given}
    if set(options) == {"nodes", "edges"}:
        if any(len(row) != 3 for row in [*given["nodes"], *given["edges"]]):
            raise ValueError("graphs: each of nodes and edges is a list of three numbers")
        nodes = [(k, _named(*row)) for k, row in enumerate(given["nodes"])]
        return _checked("graphs", nodes, given["edges"])
    path = options.get("file")
    if isinstance(path, str | os.PathLike) and re.search(r"\.(gv|dot)(\.gz)?$", str(path).lower()):
        return _daggen(path, options)
    words = "a path, a table of nodes, a NetworkX graph, or a list of these"
    return _table(table_source("graphs", given, _COLUMNS, words))


def _daggen(path: Any, options: dict[str, Any]) -> Graph:
    for key in options:
        known("key of a .gv graph:", key, ("file", "size", "cycles_per_bit"))
    unit, per_bit = options.get("size"), options.get("cycles_per_bit")
    if (unit, per_bit is None) not in (("flops", True), ("bytes", False)):
        raise ValueError(
            f'{path} does not say the unit of a node\'s size: give {{"file": ..., "size": '
            '"flops"}, as daggen means it, or "size": "bytes" with "cycles_per_bit"'
        )
    per_bit = None if per_bit is None else number("cycles_per_bit", per_bit, POSITIVE)
    text = lines_of(read_utf8(path, _MOST_BYTES)).read()
    text = re.sub(r"(?ms)//.*?$|^#.*?$|/\*.*?\*/", lambda it: "\n" * it[0].count("\n"), text)
    if not (body := re.fullmatch(r"\s*(?:strict\s+)?digraph[^{}]*\{([^{}]*)\}\s*", text)):
        raise ValueError(f"{path} must hold one digraph {{...}}, as daggen --dot writes it")
    nodes = []
    edges = []
    at = body.start(1)
    while text[at : body.end(1)].strip():
        found = _STATEMENT.match(text, at)
        sizes = dict(_SIZE.findall(found[3])) if found else {}
        if not found or "size" not in sizes:
            line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
            raise ValueError(f'{path} line {line} is not like 1 [size="9"] or 1 -> 2 [size="9"]')
        at, bits = found.end(), 8 * float(sizes["size"])
        if found[2]:
            edges.append((found[1], found[2], bits))
        else:
            own = (bits, bits * per_bit) if per_bit else (0, bits / 8)
            nodes.append((found[1], _named(*own, 8 * float(sizes.get("expect_size", 0)))))
    for later in {edge[1] for edge in edges} & set(by_name := dict(nodes)):
        by_name[later]["input_bits"] = 0  # Its input comes along its edges.
    return _checked(path, nodes, edges)


def _table(source: Source) -> Graph:
    """The column `after` may be blank or a list, so its cells are read here."""
    utf8, path = content_of(source), source.path
    layout = find_layout(utf8, source, _FORM)
    places = {name: place for name, place in source.places.items() if name != "after"}
    form = _FORM._replace(needs=[("node", *_SIZES)])
    table, at = read_table(utf8, source._replace(places=places), form), layout.places["after"]
    if isinstance(path, Frame):
        cells = dict(enumerate(path.columns[at]))
    else:
        rows = rows_of(utf8, layout.delimiter, path)
        cells = {line: row[at] for line, row, _ in rows if len(row) > at}
    names = [_name(table.labels["node"][int(code)]) for code in table.columns["node"]]
    sizes = map(_named, *(table.columns[key] for key in _SIZES))
    edges, every_name = [], set(names)
    for name, line in zip(names, table.lines.tolist(), strict=True):
        text = "" if is_missing(cells.get(line)) else str(cells[line])
        for piece in [text] if _name(text) in every_name else re.split(r"[][(),;|]", text):
            words = [piece] if _name(piece) in every_name else piece.split()
            edges += [(_name(word), name, None) for word in words]
    return _checked(path, list(zip(names, sizes, strict=True)), edges)


def _named(*sizes: Any) -> dict[str, Any]:
    return dict(zip(_SIZES, sizes, strict=True))


def _name(text: str) -> str:
    """A frame's 7.0 is a file's 7."""
    text = " ".join(text.split()).strip("'\"")
    return text.removesuffix(".0") if re.fullmatch(r"\d+\.0", text) else text


def _checked(where: Any, nodes: list[tuple[Any, Any]], edges: Any) -> Graph:
    """Nodes are names with sizes. An edge whose bits are None has its first node's output."""
    if not 1 <= len(nodes) <= MOST_NODES or len(edges) > _MOST_EDGES:
        raise ValueError(
            f"{where} has {len(nodes):,} nodes and {len(edges):,} edges, and a graph takes 1 to "
            f"{MOST_NODES:,} nodes and up to {_MOST_EDGES:,} edges"
        )
    index = {name: k for k, (name, _) in enumerate(nodes)}
    if twice := [name for k, (name, _) in enumerate(nodes) if index[name] != k]:
        raise ValueError(f"{where} has the node {twice[0]!r} twice")
    inputs: dict[Any, dict[Any, float]] = {name: {} for name in index}
    for earlier, later, bits in edges:
        edge = f"{where}: the edge {earlier!r} -> {later!r}"
        if unknown := [name for name in (earlier, later) if name not in index]:
            raise ValueError(f"{edge} names {unknown[0]!r}, which is no node")
        if (bits := nodes[index[earlier]][1].get("output_bits") if bits is None else bits) is None:
            raise ValueError(f"{edge} needs bits, or output_bits on its first node")
        if inputs[later].setdefault(earlier, bits := number(edge, bits, NOT_NEGATIVE)) != bits:
            raise ValueError(f"{edge} is given twice, with different sizes")
    try:
        TopologicalSorter(inputs).prepare()
    except CycleError as error:
        raise ValueError(f"{where} has a cycle: {' -> '.join(map(str, error.args[1]))}") from None
    rows = []
    for name, sizes in nodes:
        sizes = {"output_bits": 0} | ({"input_bits": 0} if inputs[name] else {}) | dict(sizes)
        if missing := [key for key in _SIZES if key not in sizes]:
            raise ValueError(f"{where}: node {name!r} needs {missing[0]}, in that name and unit")
        rows.append([number(f"{where}: {k} of {name!r}", sizes[k], _SIZES[k]) for k in _SIZES])
    listed = [[index[a], index[b], bits] for b in inputs for a, bits in inputs[b].items()]
    return {"nodes": rows, "edges": sorted(listed)}
