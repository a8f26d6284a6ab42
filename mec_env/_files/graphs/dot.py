"""What the sizes in a DOT file mean, as daggen, SimGrid, dslab and metarl-offloading write them."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from mec_env._checks import POSITIVE, known, number
from mec_env._files.graphs.dot_syntax import EXAMPLES, Attributes, DotEdge, DotGraph
from mec_env._files.graphs.draft import Draft, Edge
from mec_env._files.graphs.graph import INPUTS_HOLD_EDGES, TAKES_TASK_INPUT, Graph, graph_of
from mec_env._files.text import lines_of, read_utf8

DOT_OPTIONS = ("size", "cycles_per_bit")
_MOST_BYTES = 10**7
_BITS_A_BYTE = 8
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
_DUMMY_ENDS = ("root", "end")
"""SimGrid's names for the start and the end of a graph, which need no statement of their own."""
_NO_DATA = -1
"""SimGrid's size for an edge that only says which node comes first."""
_MAY_BE_DATA = re.compile(r"(.*_)?(bits|bytes|data|size)|(in|out)put.*", re.IGNORECASE)
_READ = ("size", "expect_size")


def is_dot_file(path: Any) -> bool:
    return bool(re.search(r"\.(gv|dot)(\.gz)?$", str(path).lower()))


def read_dot(path: Any, options: Mapping[str, Any]) -> Graph:
    cycles_per_bit = _cycles_per_bit(path, options)
    text = lines_of(read_utf8(path, _MOST_BYTES)).read()
    dot = DotGraph(text, path, fixed=_READ)

    draft = Draft(path, nodes=[], edges=[])
    for name in dot.nodes:
        draft.nodes.append((name, _sizes_of(dot, name, cycles_per_bit)))
    for edge in dot.edges:
        draft.edges.append(Edge(edge.earlier, edge.later, _bits_of(dot, edge)))
    if cycles_per_bit is not None:
        _empty_edges_from_starts(draft)
    graph = graph_of(draft)
    _warn_of_doubts(dot, is_in_flops=cycles_per_bit is None)

    if cycles_per_bit is not None:
        graph[INPUTS_HOLD_EDGES] = True
    elif not any(input_bits for input_bits, _, _ in graph["nodes"]):
        graph[TAKES_TASK_INPUT] = True  # The file does not say what there is to upload.
    return graph


def _cycles_per_bit(path: Any, options: Mapping[str, Any]) -> float | None:
    """None if a node's size is in flops."""
    for key in options:
        known("key of a .gv graph:", key, ("file", *DOT_OPTIONS))
    unit = options.get("size")
    cycles_per_bit = options.get("cycles_per_bit")
    if unit == "flops" and cycles_per_bit is None:
        return None
    if unit == "bytes" and cycles_per_bit is not None:
        return number("cycles_per_bit", cycles_per_bit, POSITIVE)
    raise ValueError(
        f'{path} does not say the unit of a node\'s size: give {{"file": ..., "size": "flops"}}, '
        'as daggen means it, or "size": "bytes" with "cycles_per_bit"'
    )


def _sizes_of(dot: DotGraph, name: str, cycles_per_bit: float | None) -> dict[str, float]:
    node = dot.nodes[name]
    attributes = node.defaults | node.own
    if "size" not in attributes and name not in _DUMMY_ENDS:
        raise ValueError(
            f"{dot.place(node.offset)} names {name!r}, which is no node with a size; add a line "
            f'such as {name} [size="9"]'
        )
    size = _number(dot, node.offset, attributes, "size")
    output_bits = _BITS_A_BYTE * _number(dot, node.offset, attributes, "expect_size")
    if cycles_per_bit is None:
        return {"input_bits": 0.0, "cycles": size, "output_bits": output_bits}
    bits = _BITS_A_BYTE * size
    return {"input_bits": bits, "cycles": bits * cycles_per_bit, "output_bits": output_bits}


def _bits_of(dot: DotGraph, edge: DotEdge) -> float:
    is_at_an_end = edge.earlier in _DUMMY_ENDS or edge.later in _DUMMY_ENDS
    if "size" not in edge.attributes and not is_at_an_end:
        raise ValueError(
            f"{dot.place(edge.offset)} is not like {EXAMPLES}: the edge has no size. If such edges "
            "carry no data, begin the graph with edge [size=0]"
        )
    size = _number(dot, edge.offset, edge.attributes, "size")
    if size == _NO_DATA:
        return 0.0
    return _BITS_A_BYTE * size


def _number(dot: DotGraph, offset: int, attributes: Attributes, key: str) -> float:
    """0 if the attribute is not there."""
    text = attributes.get(key, "0")
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            f"{dot.place(offset)} is not like {EXAMPLES}: the {key} takes a plain number, not "
            f"{text[:40]!r}"
        )
    return float(text)


def _empty_edges_from_starts(draft: Draft) -> None:
    """In bytes, a node's size already holds what a dummy start would add to its input."""
    idle = {name for name, sizes in draft.nodes if sizes["cycles"] == 0}
    starts = idle - {edge.later for edge in draft.edges}
    for index, edge in enumerate(draft.edges):
        if edge.earlier in starts:
            draft.edges[index] = edge._replace(bits=0.0)


def _warn_of_doubts(dot: DotGraph, is_in_flops: bool) -> None:
    """No warning names its file, so that Python shows it once for thousands of them."""
    keys: set[str] = set()
    for node in dot.nodes.values():
        keys.update(node.defaults, node.own)
    for edge in dot.edges:
        keys.update(edge.attributes)
    if is_in_flops and "expect_size" in keys:
        warnings.warn(
            'graphs: a .gv file is read with "size": "flops", but it has expect_size, as do '
            'metarl-offloading\'s files, whose sizes are bytes. Give "size": "bytes" with '
            '"cycles_per_bit"; or if they are flops, replace expect_size by edges to a node end',
            stacklevel=2,
        )
    unread = sorted(key for key in keys if _MAY_BE_DATA.fullmatch(key) and key not in _READ)
    if unread:
        warnings.warn(
            f"graphs: a .gv file has {', '.join(unread)}, which is not read: only size and "
            "expect_size are. Give a node's input as an edge from a node root, and its result as "
            "an edge to a node end",
            stacklevel=2,
        )
