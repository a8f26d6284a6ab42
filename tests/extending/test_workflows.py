"""`Workflows`, against sums by hand and the critical path; and beside every other setting."""

import copy
import json
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import baselines
from baselines.benchmark import compare, sweep
from mec_env import WAIT, Decision, DynamicEnv, Scenario
from mec_env import extensions as ready
from mec_env.extensions import FixedRate, ServiceCache, Workflows
from tests.helpers.paths import INPUTS
from tests.helpers.playing import WORLDS, any_decision, finished
from tests.helpers.twists import own_copy

ONE_TASK = {"arrival_s": [0], "user": [0], "input_bits": [4e6], "cycles": [2e9]}
CHAIN = {"nodes": [[1e6, 2e8, 0], [0, 4e8, 3e6]], "edges": [[0, 1, 2e6]]}


def started(workflows, rate_bps=1e7, seed=0, **fields):
    network = {"num_users": 1, "num_servers": 2, "num_subchannels": 1, "interference": False}
    network |= {"local_hz": 1e9, "tasks": ONE_TASK, "slot_s": 0.001}
    env = DynamicEnv(extensions=[workflows, FixedRate(rate_bps)], **network | fields)
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize(
    ("first", "second", "latency_s"),
    [
        (Decision(0), Decision(0), 0.2 + 0.4),
        (Decision(0), Decision(1), 0.2 + 0.2 + 0.1 + 0.6),
        (Decision(1), Decision(0), 0.1 + 0.05 + 0.4 + 0.4),
        (Decision(1), Decision(1), 0.1 + 0.05 + 0.1 + 0.6),
        (Decision(1), Decision(2), 0.1 + 0.05 + 0.1 + 0.1 + 0.6),
    ],
)
def test_an_output_is_free_within_a_place_and_travels_between_two(first, second, latency_s):
    env = started(Workflows(CHAIN, between_bps=2e7, download_bps=5e6))
    env.step(first)
    info = env.step(second)[4]
    assert env.tasks["latency_s"][0] == pytest.approx(latency_s, abs=0.0011)
    assert info["crossing_share"] == (first.link != second.link)


def test_a_backhaul_and_the_way_from_a_cloud_count():
    fields = {"backhaul_bps": 1e7, "backhaul_s": 0.03, "cloud_hz": 1e9, "cloud_bps": 4e6}
    env = started(Workflows(CHAIN, download_bps=5e6), **fields)
    env.step(Decision(1))
    assert env.state.terms.before_s[0] == pytest.approx([0.43, 0, 0.23, 0.53])
    assert env.state.terms.after_s[0] == pytest.approx([0, 0.63, 0.63, 0.95])


@pytest.mark.parametrize("seed", range(4))
def test_on_ample_servers_a_workflow_takes_its_critical_path(seed):
    rng = np.random.default_rng(seed)
    graph = nx.DiGraph(np.argwhere(np.triu(rng.random((12, 12)) < 0.3, 1)).tolist())
    for node in graph:
        graph.add_node(node, cycles=rng.uniform(4e8, 4e9), input_bits=0, output_bits=0)
    ends_s = {}
    for node in nx.topological_sort(graph):
        start_s = max((ends_s[earlier] for earlier in graph.pred[node]), default=0)
        ends_s[node] = start_s + graph.nodes[node]["cycles"] / 4e9
    fields = {"num_servers": 12, "local_hz": 1e6, "send_queue": True, "deadline_s": 99}
    env = started(Workflows(graph), slot_s=0.02, **fields)
    late_s = finished(env, Workflows.earliest_finish)["latency_s"][0] - max(ends_s.values())
    assert -1e-9 < late_s <= 0.02 * nx.dag_longest_path_length(graph)


def test_parts_are_asked_about_by_upward_rank():
    nodes = [[0, 3e8, 0], [0, 1e8, 0], [0, 4e8, 0], [0, 2e8, 0], [0, 5e7, 0]]
    env = started(Workflows({"nodes": nodes, "edges": [[1, 2, 0], [3, 4, 1e7]]}))
    assert env.tasks["cycles"][1:].tolist() == [2e8, 1e8, 4e8, 3e8, 5e7]


def test_a_drawn_graph_shares_its_tasks_work_and_passes_on_a_part_of_its_input():
    tasks = started(Workflows(parts=20, levels=6)).tasks
    assert len(tasks["cycles"]) == 21
    assert [tasks[name][1:].sum() for name in ("input_bits", "cycles")] == pytest.approx([4e6, 2e9])
    env = started(Workflows(parts=3, levels=3, output_ratio=0.5, download_bps=1e6), slot_s=0.1)
    env.step(Decision(0))
    assert env.state.terms.input_bits[0] == pytest.approx([0, 2e6, 2e6])
    own_copy(env).draw(axes := Figure().subplots())
    assert [text.get_text() for text in axes.texts] == ["■□□"]
    env.step(Decision(0))
    assert env.state.terms.input_bits[0, 1] == pytest.approx(1e6)
    assert env.state.terms.after_s[0] == pytest.approx([0, 0.5, 0.5])


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_saved_scenario_holds_its_graphs(tmp_path, suffix):
    (source := tmp_path / "mine.gv").write_bytes((INPUTS / "graph.gv").read_bytes())
    graphs = [{"file": source, "size": "bytes", "cycles_per_bit": 3}, INPUTS / "graph.csv", CHAIN]
    scenario = Scenario(dynamics={"extensions": [Workflows(graphs), ServiceCache(rule="lru")]})
    scenario.save(path := tmp_path / f"mine{suffix}")
    source.unlink()
    assert Scenario.load(path) == scenario
    assert Scenario.load(path).dynamics["extensions"][0].graphs[2] == CHAIN


OTHERS = sorted(set(ready.__all__) - {"ServiceCache", "Workflows", "WirelessPower"})
LABELLED = {"label": list("abc"), "input_bits": [1e6, 2e6, 3e6], "cycles": [2e8, 4e8, 9e8]}


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(WORLDS, st.sets(st.sampled_from(OTHERS)), st.data())
def test_they_combine_with_every_setting_and_extension(fields, names, data):
    cache = ServiceCache(1, 0.3, data.draw(st.sampled_from(["fetch", "close"])))
    cache.rule = data.draw(st.sampled_from(cache.rules))
    chosen = data.draw(st.permutations([cache, Workflows(parts=4, levels=3), *sorted(names)]))
    fields |= {"scenario": "small", "tasks": LABELLED, "interference": "FixedRate" not in names}
    fields |= {"send_queue": data.draw(st.booleans()), "refuse_late": data.draw(st.booleans())}
    fields["controls"] = [name for name in fields["controls"] if name != "share"]
    played = []
    for name in ("priced", None):
        env, rng = DynamicEnv(extensions=chosen, **fields), np.random.default_rng(0)
        env.reset(seed=1)
        policy = name and baselines.make(name, env)
        while env.state.user >= 0:
            env.step(policy.predict(None)[0] if name else any_decision(rng, env))
        tasks = env.tasks
        wholes = tasks["part_of"] < 0
        assert (~wholes).sum() == 4 * wholes.sum() and np.isfinite(tasks["overhead"]).all()
        done = np.bincount(tasks["part_of"][~wholes], tasks["cycles"][~wholes], len(wholes))
        np.testing.assert_allclose(done[wholes], tasks["cycles"][wholes])
        played.append(np.sort(tasks["cycles"]))
    np.testing.assert_array_equal(*played)  # No policy changes the graphs.


IN_BYTES = {"file": INPUTS / "bytes.gv", "size": "bytes", "cycles_per_bit": 1000}
DAGGEN = {"file": INPUTS / "daggen.gv", "size": "flops"}


@pytest.mark.parametrize(
    ("first", "first_s"),
    [(Decision(0), 8e6 / 1e9), (Decision(1), 8000 / 1e5 + 8e6 / 4e9)],
)
def test_in_bytes_an_offloaded_node_uploads_its_size_and_no_more(first, first_s):
    env = started(Workflows(IN_BYTES, download_bps=1e5), rate_bps=1e5)
    assert env.tasks["input_bits"][1:].tolist() == [8000, 72000]
    env.step(first)
    env.step(Decision(1))
    second_s = 72000 / 1e5 + 72e6 / 4e9 + 2400 / 1e5
    assert env.tasks["latency_s"][0] == pytest.approx(first_s + second_s, abs=0.0011)


@pytest.mark.parametrize("rate_bps", [36e6, 2e6])
def test_in_flops_the_entry_nodes_share_the_tasks_input(rate_bps):
    env = started(Workflows(DAGGEN), rate_bps, num_servers=1)
    assert env.tasks["input_bits"][1:].tolist() == [2e6, 2e6, 0]
    tasks = finished(env, lambda state: Decision(1 if state.routes().link.size else WAIT))
    running_s = (4e8 + 2e8 + 1e8) / 4e9
    assert 4e6 / rate_bps < tasks["latency_s"][0] <= 4e6 / rate_bps + running_s + 0.005


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_saved_scenario_scores_as_the_files_of_its_graphs_did(tmp_path, suffix):
    graphs = [IN_BYTES, DAGGEN, {"file": INPUTS / "implicit_ends.dot", "size": "flops"}]
    scenario = Scenario.load("small", dynamics={"duration_s": 2, "extensions": [Workflows(graphs)]})
    path = tmp_path / f"mine{suffix}"
    scenario.save(path)
    scores = [
        compare("nearest", source, dynamic=True, instances=2).policies["nearest"]["overhead"]
        for source in (scenario, path)
    ]
    np.testing.assert_array_equal(*scores)


def test_graphs_cannot_change_and_copies_share_them():
    given = copy.deepcopy(CHAIN)
    workflows = Workflows(given)
    given["nodes"][0][0] = 5
    env = started(workflows, tasks=None, duration_s=1, slot_s=0.1, arrival_rate_hz=5)
    for playing in (env, env.fork(seed=0)):
        assert own_copy(playing).graphs is workflows.graphs

    for graphs in (workflows.graphs, pickle.loads(pickle.dumps(workflows)).graphs):
        assert graphs == json.loads(json.dumps(graphs)) == [CHAIN]
        (graph,) = graphs
        for holder in (graphs, graph, graph["nodes"], graph["nodes"][0], graph["edges"][0]):
            with pytest.raises(TypeError, match="frozen"):
                holder[0] = 1
            with pytest.raises(TypeError, match="frozen"):
                holder.clear()


def test_a_part_cannot_be_split():
    with pytest.raises(ValueError, match=r'Workflows.*cannot be split.*take "share" out'):
        started(Workflows(CHAIN), controls=["share", "priority"])


def test_a_sweep_of_a_size_that_graphs_replace_draws_a_warning():
    def overheads(field, graphs):
        dynamic = {"duration_s": 1, "extensions": [Workflows(graphs)]}
        swept = sweep(field, [2e6, 4e6], "nearest", "small", dynamic=dynamic, instances=1)
        return {point.policies["nearest"]["overhead"][0] for point in swept.results}

    for field, graphs in [("cycles", CHAIN), ("input_bits", CHAIN), ("cycles", DAGGEN)]:
        with pytest.warns(UserWarning, match=f"{field} does nothing beside graphs"):
            assert len(overheads(field, graphs)) == 1
    assert len(overheads("input_bits", DAGGEN)) == 2
    assert len(overheads("cycles", None)) == 2


@pytest.mark.parametrize("option", ["parts", "levels", "density", "output_ratio"])
def test_an_option_for_drawn_graphs_draws_a_warning_beside_given_ones(option):
    with pytest.warns(UserWarning, match=f"{option} does nothing beside graphs"):
        Workflows(CHAIN, **{option: 1})


def test_a_presets_own_sizes_draw_no_warning_beside_graphs():
    DynamicEnv(scenario="workflow", extensions=[Workflows(CHAIN)])
    with pytest.warns(UserWarning, match="cycles does nothing beside graphs"):
        DynamicEnv(scenario="workflow", extensions=[Workflows(CHAIN)], cycles=2e9)
