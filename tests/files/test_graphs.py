"""Graphs from daggen's files, tables and NetworkX."""

import shutil

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from mec_env import Scenario
from mec_env.extensions import Workflows
from tests.helpers.paths import INPUTS

EDGES = [[0, 2, 16000], [0, 3, 16000], [1, 3, 12000]]
OUTPUTS = [16000, 12000, 5600, 2400, 800]
CYCLES = [4e6, 5e6, 6e6, 7e6, 8e6]
HEADER = "node,after,input_bits,cycles,output_bits\n"


def read(given):
    (graph,) = Workflows(given).graphs
    assert Workflows(graph).graphs == [graph]
    return graph


def graph_of(inputs, cycles):
    return {"nodes": np.column_stack([inputs, cycles, OUTPUTS]).tolist(), "edges": EDGES}


def test_daggens_sizes_are_flops_or_bytes():
    path = INPUTS / "graph.gv"
    with pytest.warns(UserWarning, match="it has expect_size"):
        in_flops = read({"file": path, "size": "flops"})
    assert in_flops == graph_of([0] * 5, CYCLES) | {"takes_task_input": True}
    in_bytes = graph_of([32e6, 40e6, 48e6, 56e6, 64e6], np.multiply(CYCLES, 8 * 3))
    in_bytes["inputs_hold_edges"] = True
    assert read({"file": path, "size": "bytes", "cycles_per_bit": 3}) == in_bytes


def test_a_table_is_a_file_a_frame_or_columns():
    path = INPUTS / "graph.csv"
    frame = pd.read_csv(path)
    listed = frame.assign(after=[[], [], [1, 1], [1, 2], []])
    renamed = {"file": frame.rename(columns={"after": "needs"}), "after": "needs"}
    tables = [path, str(path), frame, pl.read_csv(path), listed, renamed]
    for table in (*tables, listed.to_dict("list")):
        assert read(table) == graph_of([250000, 125000, 0, 0, 64000], CYCLES)


@pytest.mark.parametrize("seed", range(60))
def test_a_random_graph_is_the_same_in_every_form(seed, tmp_path):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    names = rng.permutation(count) + 1
    order = rng.permutation(count)  # A node may stand before those that it follows.
    pairs = order[np.argwhere(np.triu(rng.random((count, count)) < rng.random(), 1))].tolist()
    cycles, outputs = rng.integers(1, 10**9, (2, count)).tolist()
    right = {"nodes": [[0, a, 8 * b] for a, b in zip(cycles, outputs, strict=True)]}
    right["edges"] = sorted([a, b, 8 * outputs[a]] for a, b in pairs)
    pairs += pairs[: rng.integers(3)]

    end, gap = (
        rng.choice(["\n", ";\r\n", "; ", " // 1 -> 2\n", " /* x\n */ "]),
        rng.choice(["", " "]),
    )
    quote = rng.choice(["", '"'])
    lines = [
        f'{names[k]} [size{gap}="{cycles[k]}", expect_size={outputs[k]}]' for k in range(count)
    ]
    for a, b in pairs:
        edge = f'{quote}{names[a]}{quote}{gap}->{gap}{names[b]} [size={gap}"{outputs[a]}"]'
        lines.insert(rng.integers(len(lines) + 1), edge)
    text = "digraph G {\n" + end.join(lines) + "\n}\n"
    (path := tmp_path / "a.gv").write_text(text, rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    with pytest.warns(UserWarning, match="it has expect_size"):
        assert read({"file": path, "size": "flops"}) == right | {"takes_task_input": True}

    form, mark = rng.choice(["{}", "part {}", "M{}"]), rng.choice([", ", ";", "|"])
    after = [mark.join(form.format(names[a]) for a, b in pairs if b == k) for k in range(count)]
    frame = pd.DataFrame(right["nodes"], columns=["input_bits", "cycles", "output_bits"])
    frame = frame.assign(node=list(map(form.format, names)), after=after)
    frame = frame[rng.permutation(frame.columns)]
    frame.to_csv(path := tmp_path / "a.csv", sep=(sep := rng.choice(list(",;\t"))), index=False)
    assert read(path) == read(frame) == read(pd.read_csv(path, sep=sep)) == right

    graph = nx.MultiDiGraph()
    for name, (bits, work, output) in zip(names, right["nodes"], strict=True):
        graph.add_node(name, input_bits=bits, cycles=work, output_bits=output)
    graph.add_edges_from((names[a], names[b]) for a, b in pairs)
    assert read(graph) == right


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("digraph {1 [size=1] 2 [size=1] 1->2 [size=1] 2->1 [size=1]}", "cycle: 1 -> 2 -> 1"),
        ("digraph {1 [size=1] 1->2 [size=1]}", "'2', which is no node"),
        ("digraph {1 [size=1] 1 [size=2]}", "node '1' twice"),
        ("digraph {1 [size=1] 2 [size=1] 1->2 [size=1] 1->2 [size=2]}", "different sizes"),
        ('digraph {1 [size="1,000"]}', "line 1 is not like"),
        ("digraph {1 [size=1,000]}", "line 1 is not like"),
        ("digraph {1 [size=1] 2 [size=1] 1->2}", "line 1 is not like"),
        ("digraph {1 [size=1]\n1 -- 2}", "line 2 is not like"),
        ("digraph {1 [size=0]}", "cycles of '1' takes a positive"),
        ("digraph {1 [size=1]", "one digraph"),
        ("digraph {}", "0 nodes"),
        (HEADER + "a,a,1,1,1", "cycle: a -> a"),
        (HEADER + "a,,1,1,1\nb,c,1,1,1", "'c', which is no node"),
        (HEADER + "a,,1,1,1\nb,,1,1,1\nc,a,b,1,1,1", "6 cells under 5 titles"),
        ("node,after,input,cycles,output_kb\na,,1,1,1", "header that names node, after, input_b"),
        (HEADER + "".join(f"{k},,1,1,1\n" for k in range(1001)), "takes 1 to 1,000 nodes"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_in_a_file_is_named(text, error, tmp_path):
    (path := tmp_path / ("a.gv" if "digraph" in text else "a.csv")).write_text(text)
    with pytest.raises(ValueError, match=error):
        read({"file": path, "size": "flops"} if "digraph" in text else path)


def test_a_unit_is_never_guessed():
    path = INPUTS / "graph.gv"
    for given in (path, {"file": path, "size": "bytes"}, {"file": path, "size": "kB"}):
        with pytest.raises(ValueError, match="does not say the unit"):
            read(given)
    graph = nx.DiGraph()
    graph.add_node("a", size=5, input_bits=1)
    with pytest.raises(ValueError, match="node 'a' needs cycles"):
        read(graph)
    graph.add_nodes_from("ab", cycles=5)
    graph.add_edge("a", "b", weight=7)
    with pytest.raises(ValueError, match="'a' -> 'b' needs bits"):
        read(graph)
    graph.add_edge("a", "b", bits=7)
    assert read(graph) == {"nodes": [[1, 5, 0], [0, 5, 0]], "edges": [[0, 1, 7]]}
    with pytest.raises(ValueError, match="a directed graph"):
        read(graph.to_undirected())


def two_nodes(kind=nx.DiGraph):
    graph = kind()
    graph.add_node("a", input_bits=1e6, cycles=1e8, output_bits=2e4, layer=0)
    graph.add_node("b", cycles=2e8, layer=1, color="red")
    return graph


def test_a_number_that_networkx_holds_under_another_name_draws_a_warning():
    graph = two_nodes()
    graph.add_edge("a", "b", weight=7e5)
    with pytest.warns(UserWarning, match="weight on an edge is not read"):
        assert read(graph)["edges"] == [[0, 1, 2e4]]
    graph.add_edge("a", "b", bits=7e5)
    assert read(graph)["edges"] == [[0, 1, 7e5]]

    graph.add_node("b", output_bytes=500)
    with pytest.warns(UserWarning, match="output_bytes on a node is not read"):
        assert read(graph)["nodes"][1] == [0, 2e8, 0]
    graph.add_node("b", input_bits=0, output_bits=4000)
    assert read(graph)["nodes"][1] == [0, 2e8, 4000]


@pytest.mark.parametrize(
    ("parallel", "bits"),
    [([300, 300], 600), ([300, 500, 1], 801), ([None, None], 2e4), ([None, 300], 20300)],
)
def test_parallel_edges_add_up_and_an_output_travels_once(parallel, bits):
    graph = two_nodes(nx.MultiDiGraph)
    for own_bits in parallel:
        graph.add_edge("a", "b", bits=own_bits)
    assert read(graph)["edges"] == [[0, 1, bits]]


def test_blank_cells_and_dashes_stand_for_nothing():
    path = INPUTS / "dash_entry.csv"
    rows = [
        {"node": 1, "input_bits": 1e6, "cycles": 1e8, "output_bits": 2e4},
        {"node": 2, "after": [1], "cycles": 2e8, "output_bits": 5e4},
    ]
    listed = pl.read_csv(path).with_columns(after=pl.Series([[], [1]]))
    frame = pd.read_csv(path)
    tables = [path, frame, frame.to_dict("records"), rows, [rows], pl.read_csv(path), listed]
    tables += [frame.assign(after=[nothing, 1]) for nothing in ("none", "\u2013", -1, -1.0, None)]
    tables += [frame.assign(node=["1E+00", "2.00E+00"])]
    for table in tables:
        assert read(table) == {"nodes": [[1e6, 1e8, 2e4], [0, 2e8, 5e4]], "edges": [[0, 1, 2e4]]}


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("a,,,1,1", "node 'a' needs input_bits"),
        ("a,,1,,1", "line 2: the cycles is missing"),
        ("a,,1,1,\nb,a,1,1,1", "needs bits, or output_bits on its first node"),
        ("a,,1,1,1\nb,a,?,1,1", "line 3: the input_bits is missing"),
        ("1,0,1,1,1", "'0', which is no node"),
    ],
)
def test_a_size_that_matters_is_never_blank(rows, error, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(HEADER + rows)
    with pytest.raises(ValueError, match=error):
        read(path)


def test_a_folder_gives_each_graph_in_the_order_of_their_numbers(tmp_path):
    for cycles in (10, 2, 1):
        (tmp_path / f"random.20.{cycles}.gv").write_text(f"digraph {{a [size={cycles}]}}")
    for name in (".DS_Store", "README.txt", "random.20.1.gv.pdf"):
        (tmp_path / name).write_text("No graph.")

    def cycles_of(given):
        return [graph["nodes"][0][1] for graph in Workflows(given).graphs]

    folder = {"file": tmp_path, "size": "flops"}
    assert cycles_of(folder) == [1, 2, 10]
    (tmp_path / "table.csv").write_text(HEADER + "a,,1,7,1")
    assert cycles_of([folder, INPUTS / "scenario" / "graphs"]) == [1, 2, 10, 7, 1e8]
    (tmp_path / "more").mkdir()
    with pytest.warns(UserWarning, match="skipped 1 of its entries, first 'more'"):
        assert cycles_of(folder) == [1, 2, 10, 7]
    with pytest.raises(ValueError, match="holds no graph"):
        Workflows(tmp_path / "more")


CHAIN = {"nodes": [[1e6, 1e8, 2e5], [0, 2e8, 1e4]], "edges": [[0, 1, 2e5]]}


def graphs_in(scenario_file):
    return Scenario.load(scenario_file).dynamics["extensions"][0].graphs


def test_paths_in_a_scenario_file_count_from_that_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert graphs_in(INPUTS / "scenario" / "s.toml") == [CHAIN]

    folder = shutil.copytree(INPUTS / "scenario", tmp_path / "study")
    text = (folder / "s.toml").read_text()
    listed = r"""['graphs', 'graphs\chain.csv', { file = "graphs/chain.csv" }]"""
    (folder / "s.toml").write_text(text.replace('"graphs/chain.csv"', listed))
    assert graphs_in("study/s.toml") == [CHAIN] * 3


def test_a_path_from_the_working_folder_still_opens_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS / "scenario")
    moved = shutil.copy("s.toml", tmp_path)
    with pytest.warns(UserWarning, match="is read from the working folder"):
        assert graphs_in(moved) == [CHAIN]
