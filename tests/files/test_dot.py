"""DOT as daggen, SimGrid and dslab write it, and as people type it."""

import pytest

from mec_env.extensions import Workflows
from tests.helpers.paths import INPUTS

TWO_NODES = {
    "nodes": [[0, 1e8, 0], [0, 2e8, 0]],
    "edges": [[0, 1, 4000]],
    "takes_task_input": True,
}


def in_flops(path):
    (graph,) = Workflows({"file": path, "size": "flops"}).graphs
    assert Workflows(graph).graphs == [graph]
    return graph


@pytest.fixture
def written(tmp_path):
    def write(statements):
        path = tmp_path / "a.gv"
        path.write_text(f"digraph G {{\n{statements}\n}}\n")
        return path

    return write


@pytest.mark.parametrize("name", ["defaults.gv", "styled.gv"])
def test_defaults_and_styles_are_no_nodes(name):
    assert in_flops(INPUTS / name) == TWO_NODES


@pytest.mark.parametrize(
    "statements",
    [
        "node [size=1e8]; a; NODE [size=2e8]; edge [size=500]; a -> b",
        "node [size=2e8]; subgraph cluster { node [size=1e8]; a } b; a -> b [size=500]",
        '"a 1" [size=1e8] "node" [size=2e+8] "a 1" -> "node" [size=500.]',
        'a [label="x // \\"y\\" ] {", size=1e8] b [label=<<b>B</b>>][size=2e8] a->b [size=500]',
        "a [size=1e8]; b [size=2e8]; {rank=same; a b}; a [fontsize=9]; a:s -> b:p:n [size=500]",
        'size="7,10"; a, b [color="#ff0000"]\n# 1 -> 2\na [size=1e8] b [size=2e8] a->b [size=500]',
        "a [size=1e8] b [size=2e8] root -> a; a -> b [size=500] b -> end",
    ],
)
def test_every_spelling_gives_the_same_graph(statements, written):
    assert in_flops(written(statements)) == TWO_NODES


def test_a_chain_and_a_group_give_an_edge_for_each_pair(written):
    graph = in_flops(written("node [size=5]; a -> b -> {c d} [size=2]"))
    assert graph["edges"] == [[0, 1, 16], [1, 2, 16], [1, 3, 16]]


def test_dummy_ends_give_the_input_and_the_result():
    assert in_flops(INPUTS / "dummy_ends.dot") == {"nodes": [[200000, 3e8, 4000]], "edges": []}
    assert in_flops(INPUTS / "implicit_ends.dot") == {
        "nodes": [[200000, 3e8, 0], [0, 7e8, 4000]],
        "edges": [[0, 1, 0]],
    }


def test_a_root_with_work_is_a_node_like_any_other(written):
    assert in_flops(written("root [size=1e8] end [size=2e8] root -> end [size=500]")) == TWO_NODES


def test_in_bytes_every_node_has_its_size_as_input(written):
    options = {"size": "bytes", "cycles_per_bit": 2}
    (graph,) = Workflows({"file": INPUTS / "bytes.gv"} | options).graphs
    assert graph["nodes"] == [[8000, 16000, 3200], [72000, 144000, 2400]]
    (graph,) = Workflows({"file": written("a [size=9] root -> a [size=9]")} | options).graphs
    assert graph["nodes"] == [[72, 144, 0]]


def test_signs_of_another_reading_draw_a_warning(written):
    with pytest.warns(UserWarning, match='it has expect_size.*Give "size": "bytes"'):
        in_flops(INPUTS / "bytes.gv")
    with pytest.warns(UserWarning, match="has input_bytes, which is not read"):
        in_flops(written("a [size=9, input_bytes=5]"))


@pytest.mark.parametrize(
    ("statements", "error"),
    [
        ("a [size=1]\nb [label=B]", "line 3 names 'b', which is no node with a size"),
        ("a; node [size=1]; b", "names 'a', which is no node with a size"),
        ("node [size=1]\na -> b", r"line 3 .* the edge has no size.*edge \[size=0\]"),
        ("node [size=1] a -> b [size=-2]", "takes a number of at least 0, not -16"),
        ("a [size=-1]", "cycles of 'a' takes a number of at least 0"),
        ("a [size=1e999]", "cycles of 'a' takes a number of at least 0"),
        ('a -> b [size=1]\na [size="5 MB"] b [size=1]', "line 3 .* plain number, not '5 MB'"),
        ('a [size="1]', "line 2 is not like"),
        ("a [size=1] } digraph H { b [size=1]", "one digraph"),
        ("{" * 2000, "subgraphs more than 50 deep"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named(statements, error, written):
    with pytest.raises(ValueError, match=error):
        in_flops(written(statements))
