"""Graphs of NetworkX, which is never imported: its objects bring their methods."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

from mec_env._files.cells import is_number
from mec_env._files.graphs.draft import SIZES, Draft, Edge, checked_size
from mec_env._files.graphs.graph import Graph, graph_of

_NO_SIZES = {"id", "key", "name", "label", "layer", "level", "depth", "rank", "subset", "x", "y"}
"""Attributes that often hold a number, and only name or place a node."""


def is_networkx_graph(given: Any) -> bool:
    return hasattr(given, "is_directed")


def read_networkx_graph(given: Any) -> Graph:
    if not given.is_directed():
        raise ValueError("graphs takes a directed graph, such as a networkx.DiGraph")
    graph = graph_of(Draft("graphs", list(given.nodes(data=True)), _edges_of(given)))
    _warn_of_unread(given)
    return graph


def _edges_of(given: Any) -> list[Edge]:
    """Parallel edges add up their bits. Those without bits carry the node's one output."""
    own_bits: dict[tuple[Hashable, Hashable], float] = {}
    carry_output = []
    for earlier, later, attributes in given.edges(data=True):
        if attributes.get("bits") is None:
            carry_output.append((earlier, later))
        else:
            bits = checked_size(f"graphs: the edge {earlier!r} -> {later!r}", attributes["bits"])
            own_bits[earlier, later] = own_bits.get((earlier, later), 0.0) + bits

    edges = []
    for earlier, later in dict.fromkeys(carry_output):
        output_bits = given.nodes[earlier].get("output_bits")
        if output_bits is None:
            edges.append(Edge(earlier, later))  # The draft's check says what is missing.
        else:
            bits = checked_size(f"graphs: output_bits of {earlier!r}", output_bits)
            edges.append(Edge(earlier, later, bits + own_bits.pop((earlier, later), 0.0)))
    for (earlier, later), bits in own_bits.items():
        edges.append(Edge(earlier, later, bits))
    return edges


def _warn_of_unread(given: Any) -> None:
    """Where a size is left to its default, another number may have been meant for it."""
    on_nodes: set[str] = set()
    for name, attributes in given.nodes(data=True):
        lacks_result = "output_bits" not in attributes and given.out_degree(name) == 0
        if lacks_result or "input_bits" not in attributes:
            on_nodes |= _other_numbers(attributes)
    on_edges: set[str] = set()
    for _, _, attributes in given.edges(data=True):
        if attributes.get("bits") is None:
            on_edges |= _other_numbers(attributes)

    on_nodes -= set(SIZES)
    if on_nodes:
        warnings.warn(
            f"graphs: {', '.join(sorted(on_nodes))} on a node is not read, and a size that a node "
            "lacks is 0. Give every node its input_bits, cycles and output_bits",
            stacklevel=2,
        )
    if on_edges:
        warnings.warn(
            f"graphs: {', '.join(sorted(on_edges))} on an edge is not read, so the edge carries "
            "its first node's output_bits. Give every edge its bits",
            stacklevel=2,
        )


def _other_numbers(attributes: Mapping[Any, Any]) -> set[str]:
    numeric = {str(key) for key, value in attributes.items() if is_number(str(value))}
    return numeric - _NO_SIZES
