"""Training `generalist`."""

import json
import runpy
import sys

import numpy as np
import pytest

import baselines
from baselines.benchmark import _scoring, compare
from baselines.training import OptionsEnv
from mec_env import Scenario
from tests.helpers.paths import TRAIN


@pytest.mark.slow
def test_the_generalist_starts_as_tuned_and_training_moves_it(tmp_path, monkeypatch):
    script = TRAIN / "generalist.py"
    flags = "--steps 512 --envs 1 --rollout 32 --instances 1 --checkpoints 1 --set duration_s=5"
    monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path), *flags.split()])
    runpy.run_path(str(script), run_name="__main__")
    run = json.loads((tmp_path / "seed-0/run.json").read_text())
    scenario = Scenario(**run["scenario"])
    seeds = [10**10, 10**10 + 1, 10**10 + 2]
    tuned = _scoring.score("", baselines.make("tuned"), scenario, seeds, False)["overhead"]
    assert run["curve"][0]["overhead"] == pytest.approx(tuned.mean())
    with np.load(tmp_path / "seed-0/weights.npz") as weights:
        assert weights["third"][:-1].any() and len(weights["first"]) == 1 + len(OptionsEnv.columns)


def test_the_generalists_rewards_add_up_to_tuneds_mean_for_each_task_less_the_overhead(monkeypatch):
    env = OptionsEnv("split", 1)
    env.reset([5])
    monkeypatch.setattr(env, "_begin", lambda starts: None)  # So that the ended episode stays.
    total = 0.0
    ended = [False]
    while not ended[0]:
        _, rewards, ended, _, _ = env.step(np.zeros(1, int))
        total += rewards[0]
    credit = compare("tuned", "split", instances=1, seed=2, dynamic=True).policies["tuned"]
    paid = env._episodes.tasks(0)["overhead"]
    assert total == pytest.approx((credit["overhead"][0] - paid).sum())


def test_the_options_env_names_what_is_wrong():
    with pytest.raises(ValueError, match=r"'small'.*steady"):
        OptionsEnv("small", 1)
    env = OptionsEnv("steady", 2)
    with pytest.raises(ValueError, match="call reset before step"):
        env.step(np.zeros(2, int))
    with pytest.raises(ValueError, match="seed takes 2 seeds"):
        env.reset([5])
