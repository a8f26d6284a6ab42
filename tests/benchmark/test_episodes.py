"""Comparing policies on episodes."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from distributed import LocalCluster
from PIL import Image
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import Results, compare, sweep
from mec_env import Decision, DynamicEnv, Scenario, evaluate
from tests.helpers.episodes import SHORT, played
from tests.helpers.models import lively, reloaded
from tests.helpers.paths import TESTS
from tests.helpers.results import Interruptible, overheads

NAMES = ["local", "random", "jcorams", "greedy", "priced", "rl", "search:moves=50"]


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
        compare(model, "small", dynamic=False)


@pytest.mark.slow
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
    instance = Scenario().sample(results.instance_seeds[1])
    rows = results.rows["greedy"]
    outcome = evaluate(instance, baselines.make("greedy").decide(instance))
    assert (rows["latency_s"][rows["instance"] == 1] == outcome.latency_s).all()
    with Path("a/users.csv").open() as file:
        energies = [float(row["energy_j"]) for row in csv.DictReader(file)]
    assert energies[36:] == outcome.energy_j.tolist() and Path("a/distributions.png").exists()
    assert compare("greedy", instances=2).rows is None


@pytest.mark.slow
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


@pytest.mark.slow
def test_an_interrupted_comparison_resumes(tmp_path):
    def run(stop_at, **options):
        Interruptible.calls = 0
        Interruptible.stop_at = stop_at
        policies = {"mine": Interruptible("hoda")}
        return overheads(compare(policies, "small", dynamic=SHORT, instances=60, **options))

    expected = run(None)
    calls = Interruptible.calls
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


@pytest.mark.slow
def test_tuning_finds_better_prices_for_another_setting(cli):
    flags = ["--scenario", "small", "--set", "arrival_rate_hz=4", "--set", "duration_s=5"]
    tuned = cli("tune", *flags, "--rounds", 6, "--episodes", 6)[1].strip()
    output = cli("compare", "--dynamic", *flags, "--policies", f"priced,{tuned}", "--json")[1]
    before, after = (row["mean_overhead"] for row in json.loads(output)["policies"].values())
    assert after < 0.98 * before


@pytest.mark.slow
def test_the_table_needs_no_torch():
    code = "import sys; sys.modules['torch'] = None; from baselines._cli import main; main()"
    line = [sys.executable, "-c", code, "compare", "--dynamic", "--instances", "1"]
    assert "\nrl " in subprocess.check_output(line, text=True)


def test_a_film_shows_each_policy_in_its_panel(cli, monkeypatch):
    monkeypatch.setattr("baselines.benchmark._show._FRAMES", 3)
    assert cli("show", "--dynamic", "--scenario", "small", "--policies", "local,rl")[0] == 0
    with Image.open("show.gif") as film:
        assert film.n_frames == 3 and film.width > 1.5 * film.height
    assert ".gif" in cli("show", "--dynamic", "--out", "show.png")[2]


@pytest.mark.parametrize("name", ["priced", "lyapunov:v=1", "jcorams:period=3", "rule", "run"])
def test_a_policy_that_can_only_play_episodes_asks_for_them(name):
    policy = {
        "rule": baselines.from_rule(lambda state: Decision(0)),
        "run": TESTS / "stored/v2/dynamic_rl",
    }.get(name, name)
    policies = {"greedy": "greedy", "it": policy}
    scenario = Scenario.load("small", dynamics={"duration_s": 2})
    right = overheads(compare(policies, scenario, dynamic=True, instances=2))
    assert overheads(compare(policies, scenario, instances=2)) == right
    assert overheads(sweep("num_users", [6], policies, scenario, instances=2).results[0]) == right


def test_so_does_a_model_and_so_does_a_name_in_the_command(cli):
    model = PPO("MlpPolicy", DynamicEnv(scenario="small"), seed=0)
    assert "share_failed" in compare(model, "small", instances=1).policies["PPO"]
    flags = "--policies greedy,priced --scenario small --set duration_s=2 --instances 1".split()  # noqa: SIM905
    for command in (["compare"], ["sweep", "num_users", "3"]):
        status, output, errors = cli(*command, *flags)
        assert (status, errors) == (0, "") and "duration_s=2" in output
    for static in ({"dynamic": False}, {"suite": "small"}):
        with pytest.raises(ValueError, match="'priced' plays MEC-HetNet-Dynamic-v0"):
            compare("priced", **static)
