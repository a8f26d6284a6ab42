"""A graph as a reader found it, with its nodes by name; and the checks that every graph passes."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from mec_env._checks import NOT_NEGATIVE, number

MOST_NODES = 1000
MOST_EDGES = 100_000
SIZES = ("input_bits", "cycles", "output_bits")


class Edge(NamedTuple):
    earlier: Hashable
    later: Hashable
    bits: Any = None
    """None stands for the earlier node's `output_bits`."""


class Draft(NamedTuple):
    """Nothing in it is checked yet."""

    where: Any
    """The file or field, for messages."""
    nodes: list[tuple[Hashable, dict[str, Any]]]
    """Each node's name, and those of its `SIZES` that are given."""
    edges: list[Edge]


@dataclass
class Node:
    input_bits: float
    """The data of its own, which lies on the user's device."""
    cycles: float
    output_bits: float
    """What goes back to the user, if no node follows it."""
    takes: dict[Hashable, float] = field(default_factory=dict)
    """The bits from each node that it follows."""
    gives: dict[Hashable, float] = field(default_factory=dict)
    """The bits to each node that follows it."""


Nodes = dict[Hashable, Node]


def connect(nodes: Nodes, earlier: Hashable, later: Hashable, bits: float) -> None:
    """If the two have an edge already, it grows by these bits."""
    total_bits = nodes[later].takes.get(earlier, 0.0) + bits
    nodes[later].takes[earlier] = total_bits
    nodes[earlier].gives[later] = total_bits


def in_running_order(nodes: Nodes) -> list[Hashable]:
    """Each node after all that it follows."""
    sorter = TopologicalSorter({name: node.takes for name, node in nodes.items()})
    return list(sorter.static_order())


def checked_nodes(draft: Draft) -> Nodes:
    """The nodes in the draft's order, joined by their edges."""
    given = _sizes_by_name(draft)
    bits_by_pair = _bits_by_pair(draft, given)
    later_names = {later for _, later in bits_by_pair}

    nodes: Nodes = {}
    for name, sizes in given.items():
        defaults = {"output_bits": 0.0}
        if name in later_names:
            defaults["input_bits"] = 0.0
        nodes[name] = _checked_node(draft.where, name, defaults | sizes)
    for (earlier, later), bits in bits_by_pair.items():
        connect(nodes, earlier, later, bits)

    try:
        in_running_order(nodes)
    except CycleError as error:
        cycle = " -> ".join(map(str, error.args[1]))
        raise ValueError(f"{draft.where} has a cycle: {cycle}") from None
    return nodes


def check_counts(where: Any, nodes: int, edges: int) -> None:
    if not 1 <= nodes <= MOST_NODES or edges > MOST_EDGES:
        raise ValueError(
            f"{where} has {nodes:,} nodes and {edges:,} edges, and a graph takes 1 to "
            f"{MOST_NODES:,} nodes and up to {MOST_EDGES:,} edges"
        )


def checked_size(name: str, value: Any) -> float:
    # The general check takes a hundred times as long, which thousands of graphs would feel.
    if type(value) is float and 0 <= value < math.inf:
        return value
    return number(name, value, NOT_NEGATIVE)


def _sizes_by_name(draft: Draft) -> dict[Hashable, dict[str, Any]]:
    given = {}
    for name, sizes in draft.nodes:
        if name in given:
            raise ValueError(f"{draft.where} has the node {name!r} twice")
        given[name] = sizes
    return given


def _bits_by_pair(
    draft: Draft, given: dict[Hashable, dict[str, Any]]
) -> dict[tuple[Hashable, Hashable], float]:
    """An edge that is repeated counts once: daggen often writes one twice."""
    bits_by_pair: dict[tuple[Hashable, Hashable], float] = {}
    for earlier, later, bits in draft.edges:
        edge = f"{draft.where}: the edge {earlier!r} -> {later!r}"
        for name in (earlier, later):
            if name not in given:
                raise ValueError(f"{edge} names {name!r}, which is no node")
        if bits is None:
            bits = given[earlier].get("output_bits")
        if bits is None:
            raise ValueError(f"{edge} needs bits, or output_bits on its first node")
        bits = checked_size(edge, bits)
        if bits_by_pair.setdefault((earlier, later), bits) != bits:
            raise ValueError(f"{edge} is given twice, with different sizes; give it once")
    return bits_by_pair


def _checked_node(where: Any, name: Hashable, sizes: dict[str, Any]) -> Node:
    checked = []
    for key in SIZES:
        if key not in sizes:
            raise ValueError(f"{where}: node {name!r} needs {key}, in that name and unit")
        checked.append(checked_size(f"{where}: {key} of {name!r}", sizes[key]))
    input_bits, cycles, output_bits = checked
    return Node(input_bits, cycles, output_bits)
