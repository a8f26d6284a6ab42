"""Nodes of no cycles lose neither the order of the others nor their data."""

import networkx as nx
import numpy as np
import pytest

from mec_env.extensions import Workflows
from tests.helpers.paths import INPUTS


def test_a_layer_without_work_passes_its_data_on():
    (graph,) = Workflows(INPUTS / "zero_layer.csv").graphs
    assert graph == {"nodes": [[1e6, 2e8, 4e5], [0, 5e7, 320]], "edges": [[0, 1, 4e5]]}


CASES = {
    "an input layer": ("in,,9,0,9 flat,in,0,0,9 a,flat,0,5,2", [[9, 5, 2]], []),
    "a last layer": ("a,,9,5,4 argmax,a,0,0,1", [[9, 5, 1]], []),
    "a dummy end": ("a,,9,5,4 b,,8,6,3 end,a|b,0,0,0", [[9, 5, 4], [8, 6, 3]], []),
    "a layer that shrinks": (
        "a,,9,5,4 crop,a,0,0,2 b,crop,0,6,1",
        [[9, 5, 4], [0, 6, 1]],
        [[0, 1, 2]],
    ),
    "a concatenation": (
        "a,,9,5,4 b,,8,6,3 cat,a|b,0,0,7 c,cat,0,7,1",
        [[9, 5, 4], [8, 6, 3], [0, 7, 1]],
        [[0, 2, 4], [1, 2, 3]],
    ),
    "an addition stays": (
        "a,,9,5,4 b,,8,6,4 add,a|b,0,0,4 c,add,0,7,1",
        [[9, 5, 4], [8, 6, 4], [0, 1, 4], [0, 7, 1]],
        [[0, 2, 4], [1, 2, 4], [2, 3, 4]],
    ),
    "an end that takes an early result stays": (
        "a,,9,5,4 b,a,0,6,3 end,a|b,0,0,0",
        [[9, 5, 4], [0, 6, 3], [0, 1, 7]],
        [[0, 1, 4], [0, 2, 4], [1, 2, 3]],
    ),
    "a node with an input of its own stays": (
        "a,,9,5,4 mix,a,8,0,2",
        [[9, 5, 4], [8, 1, 2]],
        [[0, 1, 4]],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_an_idle_node_goes_only_where_its_data_can_flow_around_it(case, tmp_path):
    rows, nodes, edges = CASES[case]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["node,after,input_bits,cycles,output_bits", *rows.split()]))
    assert Workflows(path).graphs == [{"nodes": nodes, "edges": edges}]


@pytest.mark.parametrize("seed", range(30))
def test_working_nodes_wait_for_the_same_others(seed):
    rng = np.random.default_rng(seed)
    given = nx.DiGraph(np.argwhere(np.triu(rng.random((10, 10)) < 0.25, 1)).tolist())
    for node in given:  # A working node is known by its cycles.
        cycles = rng.choice([0, 100 + node])
        given.add_node(node, input_bits=0, cycles=cycles, output_bits=rng.integers(2))
    (graph,) = Workflows(given).graphs
    assert Workflows(graph).graphs == [graph]

    def waits(edges, cycles):
        pairs = nx.transitive_closure(nx.DiGraph(edges)).edges
        return {(cycles[a], cycles[b]) for a, b in pairs if min(cycles[a], cycles[b]) >= 100}

    before = waits(given.edges, dict(given.nodes(data="cycles")))
    after = waits([edge[:2] for edge in graph["edges"]], [node[1] for node in graph["nodes"]])
    assert after == before
