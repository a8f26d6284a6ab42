"""A checked graph, in the plain form in which a scenario holds and saves it."""

from collections.abc import Mapping
from typing import Any

from mec_env._checks import flag, known
from mec_env._files.graphs.draft import SIZES, Draft, Edge, check_counts, checked_nodes
from mec_env._files.graphs.idle_nodes import take_out_idle_nodes

Graph = Mapping[str, Any]
"""Its keys are:

- `nodes`: for each node, [input_bits, cycles, output_bits].
- `edges`: for each edge, [node, later node, bits].
- `takes_task_input`, if it is there and true: the nodes that follow none share the `input_bits` of
  the task equally, beside their own.
- `inputs_hold_edges`, likewise: a node's `input_bits` are all that it uploads. They include what
  comes along its edges from the user's device.
"""
TAKES_TASK_INPUT = "takes_task_input"
INPUTS_HOLD_EDGES = "inputs_hold_edges"
_FLAGS = (TAKES_TASK_INPUT, INPUTS_HOLD_EDGES)


def graph_of(draft: Draft) -> dict[str, Any]:
    """Its `nodes` and `edges`."""
    working = sum(sizes.get("cycles") != 0 for _, sizes in draft.nodes)
    if draft.nodes and not working:
        name, _ = draft.nodes[0]
        raise ValueError(
            f"{draft.where} has no node with work, so cycles of {name!r} takes a positive number"
        )
    check_counts(draft.where, working, len(draft.edges))
    nodes = checked_nodes(draft)
    take_out_idle_nodes(nodes)

    indices = {name: index for index, name in enumerate(nodes)}
    rows = []
    edges = []
    for name, node in nodes.items():
        rows.append([node.input_bits, node.cycles, node.output_bits])
        for later, bits in node.gives.items():
            edges.append([indices[name], indices[later], bits])
    check_counts(draft.where, len(rows), len(edges))
    return {"nodes": rows, "edges": sorted(edges)}


def is_saved_graph(given: Any) -> bool:
    return isinstance(given, Mapping) and "nodes" in given and "edges" in given


def read_saved_graph(given: Mapping[str, Any]) -> Graph:
    for key in given:
        known("key of a graph:", key, ("nodes", "edges", *_FLAGS))
    if any(len(row) != 3 for row in [*given["nodes"], *given["edges"]]):
        raise ValueError("graphs: each of nodes and edges is a list of three numbers")
    draft = Draft("graphs", nodes=[], edges=[Edge(*row) for row in given["edges"]])
    for index, row in enumerate(given["nodes"]):
        draft.nodes.append((index, dict(zip(SIZES, row, strict=True))))
    graph = graph_of(draft)
    for key in _FLAGS:
        if key in given and flag(f"graphs: {key}", given[key]):
            graph[key] = True
    return graph
