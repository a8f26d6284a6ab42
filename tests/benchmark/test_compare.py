import csv
import json
import os
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from baselines.benchmark import Results, compare, sweep
from mec_env import Instance, Scenario, evaluate
from mec_env.sb3 import make_vec_env
from tests.helpers.results import Interruptible, overheads

NAMES = ["random", "jcorams", "search:moves=300"]


def test_statistics_are_those_of_the_recorded_instances():
    results = compare(["greedy"], "mixed", instances=12, seed=2)
    instances = [Scenario.load("mixed").sample(seed) for seed in results.instance_seeds]
    outcomes, theirs = (
        [evaluate(instance, baselines.make(name).decide(instance)) for instance in instances]
        for name in ("greedy", "jcorams")
    )
    ours = np.array([outcome.overhead for outcome in outcomes])
    row = results.summary()["greedy"]
    paired = stats.ttest_rel(ours, [outcome.overhead for outcome in theirs])
    assert row["mean_overhead_ci95"] == pytest.approx(
        stats.ttest_1samp(ours, 0).confidence_interval()
    )
    assert row["vs_jcorams_ci95"] == pytest.approx(paired.confidence_interval())
    assert row["median_overhead"] == np.median(ours)
    assert row["share_offloaded"] == pytest.approx(
        np.mean([outcome.action > 0 for outcome in outcomes])
    )
    assert row["mean_latency_s"] == pytest.approx(
        np.mean([outcome.latency_s for outcome in outcomes])
    )
    assert row["mean_energy_j"] == pytest.approx(
        np.mean([outcome.energy_j for outcome in outcomes])
    )
    assert not set(results.instance_seeds) & set(compare("local", seed=3).instance_seeds)


def test_a_function_or_an_object_is_a_policy():
    class Mine:
        def decide(self, instance):
            return baselines.make("hoda").decide(instance)

    def nobody(instance):
        return [0] * instance.num_users

    got = overheads(compare([Mine(), nobody, "hoda", "local"], instances=3))
    assert got["Mine"] == got["hoda"] != got["local"] == got["nobody"]
    with pytest.raises(ValueError, match="policy 'bad': action takes"):
        compare({"bad": lambda instance: [1]}, instances=1)
    with pytest.raises(ValueError, match="two policies are named 'local'"):
        compare(["local", "local"])


@pytest.mark.parametrize("normalized", [False, True])
def test_a_model_scores_what_it_scores_in_its_environment(static_id, normalized, tmp_path):
    env = make_vec_env(static_id, 2, seed=0, scenario="small")
    env = VecNormalize(env) if normalized else env
    kind = "MlpPolicy" if "Sequential" in static_id else "MultiInputPolicy"
    model = PPO(kind, env, n_steps=32, n_epochs=1, seed=0, device="cpu").learn(64)
    model.save(tmp_path / "model.zip")
    loaded = PPO.load(tmp_path / "model.zip", device="cpu")
    results = compare(
        {"a": model, "b": (loaded, env) if normalized else loaded}, "small", instances=4
    )
    single = gym.make(static_id, scenario="small")
    expected = []
    for seed in results.instance_seeds:
        seen, info = single.reset(seed=seed)
        while not info:
            seen = env.normalize_obs(seen) if normalized else seen
            seen, *_, info = single.step(model.predict(seen, deterministic=True)[0])
        expected.append(info["overhead"])
    assert overheads(results) == {"a": expected, "b": expected}


def test_a_model_plays_the_joint_environment_or_says_why_it_cannot():
    env = gym.make("MEC-HetNet-v0")
    policy = baselines.from_model(
        DQN("MlpPolicy", "MEC-HetNet-Sequential-v0", buffer_size=1, seed=0), env
    )
    assert (policy.predict(env.reset(seed=0)[0])[0] == policy.decide(env.unwrapped.instance)).all()
    with pytest.raises(
        ValueError, match="trained for 36 users and 36 links on 9 servers, not for 6"
    ):
        compare(PPO("MultiInputPolicy", env, n_steps=64, device="cpu"), "small")


def test_a_long_name_folds_between_its_options_and_not_inside_a_number():
    lines = str(compare(["search:moves=1000:seed=123456789"], instances=2)).splitlines()
    assert [line.split()[0] for line in lines[1:4]] == ["search", ":moves=1000", ":seed=123456789"]


@pytest.mark.slow
def test_saved_results_load_whole_and_names_stay_text(tmp_path):
    names = ["=1+1", "[red]", "$x^$", "_hidden", "a" * 40]
    results = compare(dict.fromkeys(names, "offload"), instances=3, out=tmp_path)
    assert all(name in str(results) for name in names[:4])
    assert max(map(len, str(results).splitlines())) <= 80
    with (tmp_path / "instances.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["policy"] for row in rows[::3]] == ["'=1+1", *names[1:]]
    assert [float(row["overhead"]) for row in rows[:3]] == overheads(results)["=1+1"]
    assert Results.load(tmp_path).to_dict() == results.to_dict()
    assert {path.name for path in tmp_path.iterdir()} == {
        "results.json",
        "instances.csv",
        "overhead.png",
        "overhead.pdf",
    }


def test_an_infinite_overhead_is_reported_and_the_json_stays_strict(tmp_path):
    results = compare(["offload", "local"], instances=[Instance(gain=[[[0]]])] * 2, out=tmp_path)
    saved = json.loads((tmp_path / "results.json").read_text(), parse_constant=pytest.fail)
    assert saved["policies"]["offload"]["mean_overhead"] is None
    assert overheads(Results.load(tmp_path))["offload"] == [np.inf] * 2
    assert "inf" in str(results)


def test_a_suite_adds_gaps_and_says_optimum_only_where_it_is_proved():
    small, default = (compare("jcorams", suite=name, instances=5) for name in ("small", "default"))
    assert "% above optimum" in str(small) and "optimum" not in str(default)
    gap = (default.jcorams_overhead / default.yardstick["bound"]).mean() - 1
    assert default.summary()["jcorams"]["gap_to_bound"] == pytest.approx(gap)
    assert compare("exact", suite="small").summary()["exact"]["gap_to_best_known"] == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scenario", "calls"),
    [("hoda", "small", 1 + 25), ("local", "small", 1 + 75), ("hoda", "paper", 75)],
)
def test_an_interrupted_run_resumes_only_what_is_the_same(name, scenario, calls, tmp_path):
    Interruptible.calls = 0
    Interruptible.stop_at = 60
    with pytest.raises(KeyboardInterrupt):
        compare({"mine": Interruptible("hoda")}, "small", instances=75, out=tmp_path)
    Interruptible.calls = 0
    Interruptible.stop_at = None
    resumed = compare({"mine": Interruptible(name)}, scenario, instances=75, out=tmp_path)
    assert Interruptible.calls == calls
    assert overheads(resumed) == overheads(compare({"mine": name}, scenario, instances=75))


def test_the_numbers_do_not_depend_on_the_jobs():
    assert overheads(compare(NAMES, instances=60, jobs=2)) == overheads(
        compare(NAMES, instances=60)
    )


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    doomed = Scenario().sample(compare("local", instances=60).instance_seeds[30]).gain[0, 0, 0]
    grave = tmp_path / "a worker died"
    ours = os.getpid()

    def fatal(instance):
        if instance.gain[0, 0, 0] == doomed and os.getpid() != ours and not grave.exists():
            grave.touch()
            os._exit(1)
        return baselines.make("greedy").decide(instance)

    policies = [NAMES[0], fatal, *NAMES[1:]]
    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        spread = compare(policies, instances=60, scheduler=cluster.scheduler_address)
    assert grave.exists()
    assert overheads(spread) == overheads(compare(policies, instances=60))


def test_a_sweep_is_a_comparison_at_each_value(tmp_path):
    values = [1e9, {"uniform": [1e9, 2e9]}]
    swept = sweep("cycles", values, {"$x^$": "greedy"}, "small", instances=4, out=tmp_path)
    with (tmp_path / "cycles.csv").open() as file:
        means = [float(row["overhead"]) for row in csv.DictReader(file)]
    alone = [
        compare("greedy", replace(Scenario.load("small"), cycles=v), instances=4) for v in values
    ]
    assert means == [results.summary()["greedy"]["mean_overhead"] for results in alone]
    assert "$x^$" in str(swept)
    assert (tmp_path / "cycles.pdf").read_bytes().startswith(b"%PDF")
