"""A run plays as it was trained, whatever its algorithm is called."""

import json
from dataclasses import replace

import gymnasium as gym
import pytest
import torch
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import compare
from baselines.training import (
    Environments,
    OptionNetwork,
    OptionsEnv,
    PpoSettings,
    PriceNetwork,
    RouteNetwork,
    Run,
    Settings,
    descend,
    fit,
    ppo,
    train,
)
from mec_env import DynamicEnv
from mec_env.sb3 import make_vec_env
from tests.helpers.results import overheads
from tests.helpers.scoring import DYNAMIC, SEQUENTIAL

ROLLOUT = 8
ENVS = 2
STEPS = ROLLOUT * ENVS


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(
        "baselines.benchmark._reporting.plots.save_figure", lambda _, path: path.touch()
    )


def static_settings(out, steps=2):
    return Settings(str(out), steps, scenario="small", checkpoints=1, instances=2)


def dynamic_settings(out):
    short = ("duration_s=2",)
    return PpoSettings(str(out), STEPS, (0,), "steady", short, 1, instances=2, rollout=ROLLOUT)


def environments(run, env_id):
    torch.manual_seed(run.fresh_seed())
    vector = gym.make_vec(env_id, ENVS, scenario=run.scenario, autoreset_mode="SameStep")
    return Environments([vector], run.fresh_seed())


def learn_raw_ppo(run, policy="raw_ppo"):
    envs = environments(run, "MEC-HetNet-Suite-v0")
    network = RouteNetwork(8, 1)
    network.standardise(envs)
    ppo(run, network, envs, torch.optim.Adam(network.parameters()), policy)


def learn_dynamic_rl(run):
    envs = environments(run, DYNAMIC)
    network = PriceNetwork(8, PriceNetwork.example_rows(envs), 1, DynamicEnv.columns, {"cost": 4})
    ppo(run, network, envs, torch.optim.Adam(network.parameters()), "rl")


def learn_generalist(run):
    torch.manual_seed(run.fresh_seed())
    envs = Environments([OptionsEnv("steady", ENVS)], run.fresh_seed())
    network = PriceNetwork(8, PriceNetwork.example_rows(envs), 1, OptionsEnv.columns, {"gap": 25})
    ppo(run, network, envs, torch.optim.Adam(network.parameters()), "generalist")


def learn_rl(run):
    def losses(run, network, generator):
        while True:
            yield network([run.scenario.sample(0)]).entropy().mean()

    descend(run, losses, (4, 2), 8, 0.01)


def learn_learned(run):
    """A loop of one's own that saves our weights, as `train/learned.py` does."""
    weights = run.folder / "weights.npz"
    torch.manual_seed(run.fresh_seed())
    OptionNetwork().save(weights)
    run.record(run.settings.steps, baselines.make("learned", weights=weights))


def saved_run(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("learn", "settings_for", "policy", "algorithm"),
    [
        (learn_raw_ppo, dynamic_settings, "raw_ppo", "own"),
        (learn_raw_ppo, dynamic_settings, "raw_ppo", "generalist"),
        (learn_raw_ppo, dynamic_settings, "raw_ppo", "PPO"),
        (learn_dynamic_rl, dynamic_settings, "rl", "own"),
        (learn_dynamic_rl, dynamic_settings, "rl", "rl"),
        (learn_generalist, dynamic_settings, "generalist", "own"),
        (learn_rl, static_settings, "rl", "own"),
        (learn_rl, static_settings, "rl", "learned"),
        (learn_learned, static_settings, "learned", "own"),
    ],
)
def test_our_weights_train_resume_and_compare(learn, settings_for, policy, algorithm, tmp_path):
    settings = settings_for(tmp_path)
    folder = tmp_path / "seed-0"
    for steps in (settings.steps, 2 * settings.steps):
        results = train(replace(settings, steps=steps), learn, algorithm)
        assert results.played["seed-0"]["steps"] == steps
    assert saved_run(folder)["algorithm"] == algorithm

    by_name = baselines.make(policy, results.scenario, weights=folder / "weights.npz")
    policies = {"by folder": folder, "by name": by_name}
    dynamic = settings_for is dynamic_settings
    again = overheads(compare(policies, results.scenario, dynamic=dynamic, instances=2))
    assert again["by folder"] == again["by name"] == overheads(results)["seed-0"]


class Renamed(PPO):
    """It predicts as its parent does."""


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "algorithm"), [(PPO, "rl"), (PPO, "DQN"), (Renamed, "DQN")])
def test_a_model_trains_resumes_and_compares(kind, algorithm, tmp_path):
    def learn(run):
        fit(run, kind, "MlpPolicy", make_vec_env(SEQUENTIAL), n_steps=8, batch_size=8)

    for steps in (8, 16):
        results = train(static_settings(tmp_path, steps), learn, algorithm)
        assert results.played["seed-0"]["steps"] == steps
    model = PPO.load(tmp_path / "seed-0/model.zip", device="cpu")
    by_model = compare({"it": model}, "small", instances=2)
    assert overheads(by_model)["it"] == overheads(results)["seed-0"]


def test_weights_are_not_trained_where_another_kind_of_run_is(tmp_path):
    settings = dynamic_settings(tmp_path / "weights")
    learn_raw_ppo(Run(settings, 0, "own"))
    for seed in (0, 1):
        with pytest.raises(ValueError, match="did not train the weights of dynamic_rl"):
            learn_dynamic_rl(Run(settings, seed, "own"))

    settings = static_settings(tmp_path / "pickled")
    with Run(settings, 0, "own").saving("local"):
        pass
    with pytest.raises(ValueError, match="did not train the weights of rl"):
        learn_rl(Run(settings, 0, "own"))


def test_ppo_names_the_policies_that_take_weights(tmp_path):
    with pytest.raises(ValueError, match=r"'priced'.*raw_ppo"):
        learn_raw_ppo(Run(dynamic_settings(tmp_path), 0, "own"), "priced")


@pytest.mark.slow
def test_an_older_run_that_names_no_reader_says_how_to_play_it(tmp_path):
    settings = dynamic_settings(tmp_path)
    folder = tmp_path / "seed-0"
    results = train(settings, learn_raw_ppo)
    older = saved_run(folder)
    del older["weights_reader"]
    (folder / "run.json").write_text(json.dumps(older))

    with pytest.raises(ValueError, match="resume it with more steps, or name the policy") as error:
        baselines.make(folder)
    advised = str(error.value).split()[-1]
    named = compare({"it": advised}, results.scenario, dynamic=True, instances=2)
    assert overheads(named)["it"] == overheads(results)["seed-0"]
    resumed = train(replace(settings, steps=2 * STEPS), learn_raw_ppo)
    assert resumed.played["seed-0"]["steps"] == 2 * STEPS
