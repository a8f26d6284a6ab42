"""Training `generalist`."""

import json
import runpy
import sys

import numpy as np
import pytest

import baselines
from baselines._policies.dynamic.option_rows import COLUMNS
from baselines.benchmark import _scoring, compare
from mec_env import Scenario
from tests.helpers.paths import ROOT, TRAIN


def test_the_generalist_starts_as_tuned_and_training_moves_it(tmp_path, monkeypatch):
    script = TRAIN / "generalist.py"
    flags = "--steps 512 --envs 1 --rollout 32 --instances 1 --checkpoints 1 --set duration_s=5"
    monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path), *flags.split()])
    runpy.run_path(str(script), run_name="__main__")
    run = json.loads((tmp_path / "seed-0/run.json").read_text())
    scenario, seeds = Scenario(**run["scenario"]), [10**10, 10**10 + 1, 10**10 + 2]
    tuned = _scoring.score("", baselines.make("tuned"), scenario, seeds, False)["overhead"]
    assert run["curve"][0]["overhead"] == pytest.approx(tuned.mean())
    with np.load(tmp_path / "seed-0/weights.npz") as weights:
        assert weights["third"][:-1].any() and len(weights["first"]) == 1 + len(COLUMNS)


def test_the_generalists_rewards_add_up_to_tuneds_mean_for_each_task_less_the_overhead(monkeypatch):
    env = runpy.run_path(str(ROOT / "train/generalist.py"))["OptionsEnv"]
    env, total, ended = env("split", 1), 0.0, [False]
    env.reset([5])
    monkeypatch.setattr(env, "_begin", lambda chosen: None)
    while not ended[0]:
        _, rewards, ended = env.step(np.zeros(1, int))
        total += rewards[0]
    credit = compare("tuned", "split", instances=1, seed=2, dynamic=True).policies["tuned"]
    assert total == pytest.approx((credit["overhead"][0] - env.tasks(0)["overhead"]).sum())
