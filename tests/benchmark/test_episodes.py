"""The dynamic policies, and comparing them on episodes."""

import csv
import json
import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from distributed import LocalCluster
from PIL import Image
from sb3_contrib import MaskablePPO
from test_agents import lively, reloaded
from test_benchmark import Interruptible, overheads

import baselines
from baselines._policies.dynamic.rl import WEIGHTS
from baselines._policies.dynamic.snapshots import snapshot
from baselines.benchmark import Results, compare, sweep
from baselines.training._prices_ppo import Agent
from mec_env import DynamicEnv, Instance, Scenario, evaluate

SHORT = {"duration_s": 3}
NAMES = ["local", "random", "jcorams", "greedy", "priced", "rl", "search:moves=50"]


def played(env, predict, seed):
    seen, info = env.reset(seed=seed)
    while not info:
        seen, *_, info = env.step(predict(seen))
    return info["mean_overhead"]


@pytest.mark.parametrize(
    ("name", "candidates"), [("jcorams", None), ("hjtora", None), ("priced", None), ("rl", 12)]
)
def test_a_policy_scores_what_it_scores_in_the_environment(name, candidates):
    results = compare(name, dynamic=SHORT, instances=3)
    env = gym.make("MEC-HetNet-Dynamic-v0", candidates=candidates, **SHORT)
    policy = baselines.make(name, env)
    expected = [
        played(env, lambda seen: policy.predict(seen)[0], k) for k in results.instance_seeds
    ]
    assert overheads(results)[name] == pytest.approx(expected, rel=1e-12)


def test_the_references_stand_in_their_order():
    names = ["rl", "priced", "jcorams", "greedy", "local"]
    summary = compare(names, dynamic=True, instances=12, seed=7).summary()
    means = [summary[name]["mean_overhead"] for name in names]
    assert means == sorted(means)
    assert means[1] < 0.67 * means[2] < 0.67 * 0.9


def test_a_model_and_an_agent_score_what_they_score_by_hand(tmp_path):
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario="small", **SHORT)
    model = lively(MaskablePPO("MlpPolicy", env, seed=0, device="cpu"))

    def act(seen):
        return model.predict(seen, deterministic=True, action_masks=env.unwrapped.action_masks())[0]

    policies = [model, reloaded(model, tmp_path), baselines.from_agent(model, env)]
    results = compare(dict(zip("abc", policies, strict=True)), "small", dynamic=SHORT, instances=3)
    expected = [played(env, act, seed) for seed in results.instance_seeds]
    assert overheads(results) == dict.fromkeys("abc", pytest.approx(expected, rel=1e-12))
    with pytest.raises(ValueError, match="dynamic=True"):
        compare(model, "small")


def test_a_snapshot_prices_a_link_as_the_uploads_under_way_leave_it():
    gain = [[[1e-10], [1e-11]], [[3e-11], [2e-10]]]
    env = DynamicEnv(num_users=2, num_servers=2, num_subchannels=1, candidates=None)
    tasks = [[0, 0, 1e7, 1e9], [0.1, 1, 2e6, 5e8]]
    env.reset(options={"instance": Instance(gain=gain, quota=3), "tasks": tasks})
    env.step(env.links.tolist().index(1))
    users, left = snapshot(env._batch, 0)
    assert users.tolist() == [1] and (left.input_bits, left.cycles) == (2e6, 5e8)
    assert left.gain.ravel() == pytest.approx(
        [0, 2e-10 / (1 + 0.1 * 1e-11 / left.noise_w)], abs=0, rel=1e-9
    )
    assert left.quota.tolist() == [2, 3] and left.server_hz.tolist() == [2e9, 4e9]
    assert evaluate(left, [2]).overhead < left.local_overhead


def test_a_static_function_decides_only_in_the_slots_of_its_period():
    def nobody(instance):
        return [0] * instance.num_users

    policies = {period: baselines.from_static(nobody, int(period)) for period in "15"}
    settings = SHORT | {"arrival_rate_hz": 0.1, "deadline_s": 99}
    rows = compare(policies | {"local": "local"}, dynamic=settings, instances=1).rows
    assert (rows["1"]["latency_s"] == rows["local"]["latency_s"]).all()
    assert 0 < np.median(rows["5"]["latency_s"] - rows["local"]["latency_s"]) < 0.5


def test_the_summary_is_that_of_the_saved_tasks_and_can_be_repeated(cli):
    line = "compare --dynamic --instances 3 --set duration_s=4 --set deadline_s=1.2 --out a --json"
    saved = json.loads(cli(*line.split())[1])["policies"]
    assert list(saved) == ["local", "random", "jcorams", "greedy", "priced", "rl"]
    with Path("a/tasks.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "jcorams"]
    episodes = [[row for row in rows if row["instance"] == index] for index in "012"]
    for key, of_an_episode in {
        "mean_overhead": lambda tasks: np.mean([float(row["overhead"]) for row in tasks]),
        "share_failed": lambda tasks: np.mean([row["failed"] == "True" for row in tasks]),
        "p95_latency_s": lambda tasks: np.quantile(
            [float(row["latency_s"]) for row in tasks if row["failed"] == "False"], 0.95
        ),
    }.items():
        assert 0 < saved["jcorams"][key] == pytest.approx(np.mean([*map(of_an_episode, episodes)]))
    assert Path("a/distributions.png").exists()
    assert cli("compare", "--repeat", "a", "--out", "b")[0] == 0
    np.testing.assert_equal(Results.load("b").rows, Results.load("a").rows)


def test_each_users_result_is_kept_on_request(cli):
    cli("compare", "--policies", "greedy", "--instances", 2, "--per-user", "--out", "a")
    results = Results.load("a")
    instance, rows = Scenario().sample(results.instance_seeds[1]), results.rows["greedy"]
    outcome = evaluate(instance, baselines.make("greedy").decide(instance))
    assert (rows["latency_s"][rows["instance"] == 1] == outcome.latency_s).all()
    with Path("a/users.csv").open() as file:
        energies = [float(row["energy_j"]) for row in csv.DictReader(file)]
    assert energies[36:] == outcome.energy_j.tolist() and Path("a/distributions.png").exists()
    assert compare("greedy", instances=2).rows is None


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_the_numbers_depend_on_neither_jobs_nor_a_cluster_nor_the_other_episodes():
    def run(count=30, **where):
        return overheads(compare(NAMES, "small", dynamic=SHORT, instances=count, **where))

    expected = run()
    assert run(jobs=2) == expected
    assert run(2) == {name: values[:2] for name, values in expected.items()}
    workers = {"n_workers": 1, "threads_per_worker": 2}
    with LocalCluster(**workers, dashboard_address="127.0.0.1:0", host="127.0.0.1") as cluster:
        assert run(scheduler=cluster.scheduler_address) == expected


def test_an_interrupted_comparison_resumes(tmp_path):
    def run(stop_at, **options):
        Interruptible.calls, Interruptible.stop_at = 0, stop_at
        policies = {"mine": Interruptible("hoda")}
        return overheads(compare(policies, "small", dynamic=SHORT, instances=60, **options))

    expected, calls = run(None), Interruptible.calls
    with pytest.raises(KeyboardInterrupt):
        run(calls - 1, out=tmp_path)
    assert run(None, out=tmp_path) == expected and Interruptible.calls < calls / 2


def test_a_sweep_takes_a_dynamic_setting(tmp_path):
    sweep("arrival_rate_hz", [0.5, 2], "greedy", dynamic=SHORT, instances=2, out=tmp_path)
    with (tmp_path / "arrival_rate_hz.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    alone = compare("greedy", dynamic=SHORT | {"arrival_rate_hz": 2}, instances=2).summary()
    assert float(last["overhead"]) == alone["greedy"]["mean_overhead"]
    assert float(last["share_failed"]) == alone["greedy"]["share_failed"]


def test_tuning_finds_better_prices_for_another_setting(cli):
    flags = ["--scenario", "small", "--set", "arrival_rate_hz=4", "--set", "duration_s=5"]
    tuned = cli("tune", *flags, "--rounds", 6, "--episodes", 6)[1].strip()
    output = cli("compare", "--dynamic", *flags, "--policies", f"priced,{tuned}", "--json")[1]
    before, after = (row["mean_overhead"] for row in json.loads(output)["policies"].values())
    assert after < 0.98 * before


def test_the_compiled_rl_agrees_with_the_network_that_was_trained():
    prices = runpy.run_path(Path(__file__).parents[1] / "train" / "dynamic_rl.py")["PRICES"]
    columns = DynamicEnv.columns
    with np.load(WEIGHTS) as saved:
        agent = Agent(saved["first"].shape[1], torch.rand(2, len(columns)), 1, columns, prices)
        ours = [name for name in agent.state_dict() if "critic" not in name]
        agent.load_state_dict({name: torch.tensor(saved[name]) for name in ours}, strict=False)
    env = gym.make_vec("MEC-HetNet-Dynamic-v0", 4, battery_j=0.5)
    policy, seen = baselines.make("rl", env), env.reset(seed=0)[0]
    for _ in range(300):
        actions = policy.predict(seen)[0]
        log_probs = agent.log_probs(torch.tensor(seen), torch.tensor(env.action_masks()))
        assert (log_probs[range(4), actions] > log_probs.amax(1) - 1e-2).all()
        seen = env.step(actions)[0]


@pytest.mark.parametrize(
    "change", [{"first": None}, {"second": np.zeros((3, 3))}, {"priced": np.full(9, 99)}]
)
def test_weights_that_do_not_fit_are_refused(change, tmp_path):
    with np.load(WEIGHTS) as stored:
        arrays = {key: value for key, value in {**stored, **change}.items() if value is not None}
    np.savez(tmp_path / "weights.npz", **arrays)
    with pytest.raises(ValueError, match="does not hold weights"):
        baselines.make("rl", DynamicEnv(), weights=tmp_path / "weights.npz")


def test_the_table_needs_no_torch():
    code = "import sys; sys.modules['torch'] = None; from baselines._cli import main; main()"
    line = [sys.executable, "-c", code, "compare", "--dynamic", "--instances", "1"]
    assert "\nrl " in subprocess.check_output(line, text=True)


def test_a_film_shows_each_policy_in_its_panel(cli, monkeypatch):
    monkeypatch.setattr("baselines.benchmark._film._FRAMES", 3)
    assert cli("show", "--dynamic", "--scenario", "small", "--policies", "local,rl")[0] == 0
    with Image.open("show.gif") as film:
        assert film.n_frames == 3 and film.width > 1.5 * film.height
    assert ".gif" in cli("show", "--dynamic", "--out", "show.png")[2]
