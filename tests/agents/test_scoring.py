"""Every score is the one that a rollout by hand gives, or says why it may not be."""

import json
import pickle
import sys
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from joblib.externals.loky import get_reusable_executor
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import Results, compare, sweep
from baselines.benchmark._playing.running import run_trials
from baselines.benchmark._playing.submissions import entrants_of
from baselines.benchmark._playing.trial import Trial
from baselines.training import Run, Settings, agents_vec_env, fit, train
from mec_env.multiagent import parallel_env
from mec_env.sb3 import make_vec_env
from tests.helpers.models import Shifted, lively, reloaded
from tests.helpers.results import overheads
from tests.helpers.scoring import DYNAMIC, SEQUENTIAL, SHORT, by_hand, scored, trained


def unsigned(model):
    del model.observation_space.mec_hetnet
    return model


def test_a_loaded_model_of_many_agents_plays_as_many_and_an_unsigned_one_is_doubted(tmp_path):
    env = agents_vec_env(parallel_env(dynamic=True, scenario=SHORT))
    model = trained(env)
    assert scored(reloaded(model, tmp_path)) == scored(model) == by_hand(model, env)
    with zipfile.ZipFile(tmp_path / "model.zip") as archive:
        assert "mec_env" not in archive.read("data").decode()
    with pytest.warns(UserWarning, match="played in MEC-HetNet-Dynamic-v0 as a single agent"):
        results = compare(unsigned(reloaded(model, tmp_path)), SHORT, dynamic=True, instances=3)
    assert overheads(results)["PPO"] != scored(model)
    assert "PPO played in MEC-HetNet-Dynamic-v0, candidates=6, under no wrapper" in str(results)


@pytest.mark.slow
def test_weights_that_a_worker_would_not_import_are_played_here(tmp_path, monkeypatch):
    (tmp_path / "my_weights.py").write_text("choice = 0\ndef act(seen):\n    return choice\n")
    monkeypatch.syspath_prepend(tmp_path)
    import my_weights

    my_weights.choice = 1
    policy = baselines.from_agent(my_weights.act, gym.make(DYNAMIC))
    get_reusable_executor().shutdown()  # New workers get the new path.
    with pytest.warns(UserWarning, match="in a worker, so it is played here alone"):
        assert scored(policy, jobs=2) == scored(policy) != scored("local")
    # In a suite, an agent may sit out the first task.
    trials = [Trial(entrants_of(given, SHORT), SHORT, 0, 1) for given in ("local", policy)]
    with pytest.warns(UserWarning, match="played here alone"):
        run_trials(trials, jobs=2)


def test_an_agents_own_scenario_is_named_and_can_be_passed():
    env = gym.make(DYNAMIC, scenario=SHORT)
    policy = baselines.from_agent(lambda seen: 1, env)
    with pytest.warns(UserWarning, match="has num_users=6, .*deadline_s=2, .*scenario=env"):
        compare(policy, dynamic={"duration_s": 1}, instances=1)
    with pytest.warns(UserWarning, match="has num_servers=3, "):
        sweep("num_users", [4], policy, dynamic={"duration_s": 1}, instances=1)
    results = compare({"it": policy}, env, instances=3)
    assert overheads(results)["it"] == scored(policy) and results.scenario == SHORT
    assert 'scenario small with cycles={"uniform":' in str(results)
    usual = baselines.from_agent(lambda seen: 1, gym.make(DYNAMIC))
    assert "default with duration_s=1." in str(
        compare(usual, dynamic={"duration_s": 1}, instances=1)
    )


@pytest.mark.slow
def test_results_say_what_was_played_and_repeat_nothing_else(cli):
    agent = baselines.from_agent(lambda seen: 1, Shifted(gym.make(DYNAMIC, candidates=3)))
    relabelled = {"jcorams": "jcorams:period=1", "rl": baselines.make("priced", wait=2)}
    compare(relabelled, SHORT, dynamic=True, instances=3, out="a")
    assert cli("compare", "--repeat", "a", "--out", "b")[::2] == (0, "")
    assert overheads(Results.load("b")) == overheads(Results.load("a"))
    compare(relabelled | {"rl": agent}, SHORT, dynamic=True, instances=3, out="c")
    assert "by default, not from its row" in Results.load("c").to_latex()
    assert not compare({"jcorams": "jcorams:period=2"}, SHORT, dynamic=True, instances=3).notes
    played = Results.load("c").played
    assert played["jcorams"] == {"policy": "jcorams", "options": {"period": 1}}
    assert played["rl"]["environment"] == {
        "id": "MEC-HetNet-Dynamic-v0",
        "form": "gymnasium",
        "options": {"candidates": 3},
        "wrappers": ["tests.helpers.models.Shifted"],
    }
    assert "cannot repeat 'rl': it was your own" in cli("compare", "--repeat", "c")[2]
    older = json.loads(Path("a/results.json").read_text()) | {"played": None}
    Path("a/results.json").write_text(json.dumps(older))
    assert "only its label is recorded" in cli("compare", "--repeat", "a")[2]


@pytest.mark.slow
def test_a_run_is_repeated_only_with_the_same_weights(cli):
    def learn(run):
        fit(run, PPO, "MlpPolicy", make_vec_env(SEQUENTIAL, 2, scenario="small"), n_steps=32)

    train(Settings("run", 64, scenario="small", checkpoints=1, instances=2), learn, "PPO")
    assert cli("compare", "--repeat", "run", "--out", "kept")[0] == 0
    learn(Run(Settings("run", 128, scenario="small", checkpoints=1), 0, "PPO"))
    assert "have changed" in cli("compare", "--repeat", "kept")[2]


class Sampling:
    def __init__(self):
        self.generator = np.random.default_rng()

    def reseed(self, seed):
        np.random.RandomState(seed), torch.Generator().manual_seed(seed)  # They refuse large ones.
        self.generator = np.random.default_rng(seed)

    def __call__(self, seen):
        return self.generator.integers(3, size=seen.shape[:-1])


class SamplingLinks(Sampling):
    def decide(self, instance):
        return self.generator.integers(3, size=instance.num_users)


def sampling_agents():
    env = parallel_env(dynamic=True, scenario=SHORT)
    return baselines.from_agent(lambda _: [env.action_space(a).sample() for a in env.agents], env)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: baselines.from_agent(Sampling(), gym.make(DYNAMIC)),
        lambda: baselines.from_agent(Sampling(), gym.make_vec(DYNAMIC, 4)),
        SamplingLinks,
        sampling_agents,
        lambda: lively(PPO("MlpPolicy", gym.make(DYNAMIC, continuous=True, power=True))),
    ],
)
def test_a_score_repeats_whatever_the_jobs_and_the_count(make):
    expected = scored(make(), count=30)
    assert len(set(expected)) == 30
    assert scored(make(), count=30, jobs=2) == expected
    assert scored(make(), count=2) == expected[:2]


def test_a_baseline_plays_the_environment_that_is_scored_or_refuses():
    idle = gym.make(DYNAMIC, scenario=SHORT, candidates=None)
    idle.reset(seed=0)
    priced = baselines.make("priced", idle)

    def make():
        return gym.make(DYNAMIC, scenario=SHORT, candidates=None)

    assert scored(baselines.from_agent(priced, make)) == scored("priced")
    with pytest.raises(ValueError, match="not the one being played"):
        scored(baselines.from_agent(lambda seen: priced.predict(seen)[0], make))


@pytest.mark.parametrize("function", [lambda seen: 1, lambda seen: seen.argmax()])
def test_a_bare_function_of_observations_is_pointed_to_from_agent(function):
    with pytest.raises((ValueError, AttributeError), match=r"from_agent\(function, env\)"):
        scored(function)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [{"gamma": 0.5}, {"learning_rate": lambda left: left}, {"policy_kwargs": {"net_arch": [8]}}],
)
@pytest.mark.parametrize(
    ("seed", "steps", "older"), [(0, 64, 0), (0, 128, 0), (0, 128, 1), (1, 64, 0)]
)
def test_other_options_join_no_run(change, seed, steps, older, tmp_path):
    def learn(seed, steps, **options):
        run = Run(Settings(str(tmp_path), steps, scenario="small", checkpoints=1), seed, "PPO")
        env = make_vec_env(SEQUENTIAL, 2, scenario="small")
        fit(run, PPO, "MlpPolicy", env, n_steps=32, n_epochs=1, **options)

    learn(0, 64)
    if older:
        saved = json.loads((path := tmp_path / "seed-0/run.json").read_text())
        path.write_text(json.dumps({key: saved[key] for key in saved if key != "learner"}))
    before = (tmp_path / "seed-0/model.zip").read_bytes()
    with pytest.raises(ValueError, match=f"seed-0 holds a run with {next(iter(change))}="):
        learn(seed, steps, **change)
    assert (tmp_path / "seed-0/model.zip").read_bytes() == before
    learn(seed, steps)
    with pytest.raises(ValueError, match="num_users=6, not 36"):
        Run(Settings(str(tmp_path)), 2, "PPO")


def test_the_instance_shows_each_users_oldest_waiting_task():
    env = gym.make(DYNAMIC, scenario="mixed").unwrapped
    env.reset(seed=0)
    for _ in range(60):
        env.step(env.action_space.n - 1)  # Everyone waits.
        tasks = env.tasks
        instance = env.instance
        oldest = tasks["user"].tolist().index(env.user)
        assert instance.input_bits[env.user] == tasks["input_bits"][oldest]
        assert instance.cycles[env.user] == tasks["cycles"][oldest]
    assert pickle.loads(pickle.dumps(instance)).local_overhead == pytest.approx(
        instance.local_overhead
    )


def test_agents_info_has_the_same_keys_from_reset_to_end():
    env = parallel_env(dynamic=True, scenario=SHORT)
    infos = [env.reset(seed=0)[1]["user_0"]]
    while env.agents:
        infos.append(env.step(dict.fromkeys(env.agents, 1))[-1]["user_0"])
    assert len({tuple(info) for info in infos}) == 1
    assert [info["overhead"] > 0 for info in infos] == [False] * (len(infos) - 1) + [True]


def test_settings_that_make_a_score_misleading_are_named():
    with pytest.warns(UserWarning, match=r"failure_cost \(10\) is below the cost of finishing"):
        gym.make(DYNAMIC, scenario="small", deadline_s=60, cycles=5e9)
    with pytest.warns(UserWarning, match="a task that 'local' finishes costs"):
        compare("local", "small", dynamic={"deadline_s": 99, "arrival_rate_hz": 3}, instances=1)
    with pytest.warns(UserWarning, match="time_weight=0 the power rule"):
        gym.make(DYNAMIC, time_weight=0)
    gym.make(DYNAMIC, time_weight=0, min_power_w=0.01, cycles=5e8, deadline_s=60)


def test_a_table_without_torch_says_what_it_leaves_out(monkeypatch):
    assert "left out" not in str(compare(scenario="small", instances=1))
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "learned is left out" in str(compare(scenario="small", instances=1))
