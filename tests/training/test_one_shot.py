import json
import runpy
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from baselines._policies.rl.droo import quantise
from baselines.training import LinkPolicy, RoundsNetwork, RoundsPolicy
from mec_env import Scenario
from mec_env.sb3 import make_vec_env
from tests.helpers.paths import TESTS, TRAIN


@pytest.fixture
def script(monkeypatch, tmp_path):
    """Run a training script, and give what it recorded."""

    def run(name, *flags):
        line = [name, "--out", tmp_path, "--instances", 1, "--checkpoints", 1, *flags]
        monkeypatch.setattr(sys, "argv", list(map(str, line)))
        runpy.run_path(str(TRAIN / f"{name}.py"), run_name="__main__")
        return json.loads((tmp_path / "seed-0" / "run.json").read_text())

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "ppo --steps 1536 --envs 32 --batch-size 32",
        "droo --steps 80 --rounds 3 --periods 4 --batch-size 8",
        "rl --steps 60 --widths 6,6,4 --variety 0 --batch-size 8 --learning-rate 0.02",
    ],
)
def test_a_short_run_learns(line, script):
    first, last = script(*line.split(), "--scenario", "small")["curve"]
    assert last["overhead"] < 0.9 * first["overhead"]


@pytest.mark.slow
def test_a_run_of_the_first_release_resumes_as_it_was(script, tmp_path, capsys):
    shutil.copytree(TESTS / "stored" / "v1" / "ppo", tmp_path / "seed-0")
    then = json.loads((tmp_path / "seed-0" / "run.json").read_text())
    flags = ["--scenario", TESTS / "stored" / "v1" / "scenario.toml"]
    for steps in (then["curve"][-1]["steps"] + more for more in (1024, 2048)):
        now = script("ppo", *flags, "--steps", steps)
        assert now["settings"] == then["settings"] | {"rounds": False}
        assert now["curve"][-1]["steps"] == steps
    assert PPO.load(tmp_path / "seed-0" / "model.zip").policy_class is LinkPolicy
    with pytest.raises(SystemExit, match="2"):
        script("ppo", *flags, "--rounds")
    assert "rounds=False, not True" in capsys.readouterr().err


def test_the_policy_takes_one_line_and_scores_its_actions_alike_twice(tmp_path):
    env = make_vec_env("MEC-HetNet-v0", 4, seed=0, scenario="mixed", num_subchannels=8)
    model = PPO(RoundsPolicy, env, gamma=0, n_steps=2, batch_size=8, n_epochs=1, seed=0).learn(8)
    observation = env.reset()
    seen = model.policy.obs_to_tensor(observation)[0]
    actions, values, log_prob = model.policy(seen)
    again = model.policy.evaluate_actions(seen, actions.float())
    torch.testing.assert_close(again[:2], (values, log_prob))
    model.save(tmp_path / "model.zip")
    np.testing.assert_equal(
        PPO.load(tmp_path / "model.zip").predict(observation, deterministic=True),
        model.predict(observation, deterministic=True),
    )


def test_the_policy_and_the_network_name_what_does_not_fit():
    with pytest.raises(ValueError, match="takes the spaces of MEC-HetNet-v0"):
        PPO(RoundsPolicy, gym.make("MEC-HetNet-Sequential-v0"))
    with pytest.raises(ValueError, match=r"\(6, 3, 2\), but the environment has \(36, 9, 4\)"):
        PPO(RoundsPolicy, gym.make("MEC-HetNet-v0"), policy_kwargs={"scenario": "small"})
    with pytest.raises(ValueError, match="instances of one size"):
        RoundsNetwork([4])([Scenario(num_users=users).sample(0) for users in (2, 3)])


def test_droo_rounds_then_flips_the_least_sure_then_draws():
    logit = np.array([[0, 30, -30], [0, 0.2, 0.1], [1, 0, -30]], np.float32)
    candidates = quantise(logit, 200, np.random.default_rng(0))
    assert candidates[:4].tolist() == [[1, 1, 0], [1, 2, 0], [1, 1, 1], [0, 1, 0]]
    assert {tuple(row) for row in candidates[4:]} == {(1, a, b) for a in range(3) for b in range(2)}
    assert quantise(logit, 1, np.random.default_rng(0)).tolist() == [[1, 1, 0]]
