"""`train`, with an algorithm that is none of ours and none of Stable-Baselines3's."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch

import baselines
from baselines.benchmark import compare
from baselines.training import Run, Settings, fit, train
from mec_env.sb3 import make_vec_env
from tests.helpers.models import Stubborn
from tests.helpers.results import overheads
from tests.helpers.scoring import DYNAMIC, SEQUENTIAL


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(
        "baselines.benchmark._reporting.plots.save_figure", lambda _, path: path.touch()
    )


def small(out, steps, **others):
    return Settings(str(out), steps, scenario="small", checkpoints=steps, instances=2, **others)


def always(choice, env_id=SEQUENTIAL):
    return baselines.from_agent(
        lambda seen: int(choice.bias), lambda scenario: gym.make(env_id, scenario=scenario)
    )


def counting(env_id=SEQUENTIAL, parts=lambda choice: [choice]):
    """A learner whose action is its number of steps."""

    def learn(run):
        choice = torch.nn.Linear(1, 1).requires_grad_(False)
        choice.bias.zero_()
        with run.saving(always(choice, env_id), *parts(choice)) as reached:
            for steps in range(run.steps_done, run.settings.steps):
                choice.bias += 1
                reached(steps + 1)

    return learn


def score_of(action, **problems):
    policy = baselines.from_agent(lambda seen: action, gym.make(SEQUENTIAL))
    return overheads(compare({"it": policy}, instances=2, **problems))["it"]


def test_a_loop_of_ones_own_has_its_curve_checkpoints_and_table_and_resumes(tmp_path):
    for steps in (1, 3):
        results = train(small(tmp_path, steps, seeds=(0, 1)), counting(), "counting")
        assert overheads(results)["seed-1"] == score_of(steps, scenario="small")
        assert results.played["seed-1"]["steps"] == steps
    curve = json.loads((tmp_path / "seed-0/run.json").read_text())["curve"]
    assert [point["steps"] for point in curve] == [0, 1, 2, 3]
    assert len({point["overhead"] for point in curve}) == 4
    assert (tmp_path / "learning-curve.png").exists()
    elsewhere = compare({"it": tmp_path}, "mixed", instances=2, jobs=2)
    assert overheads(elsewhere)["it/seed-0"] == score_of(3, scenario="mixed")


@pytest.mark.slow
def test_a_loop_that_would_lose_what_it_learned_is_refused(tmp_path):
    forgetful = counting(parts=lambda choice: [])
    train(small(tmp_path, 1), forgetful)
    before = (tmp_path / "seed-0/policy.pkl").read_bytes()
    for learn in (forgetful, counting()):
        with pytest.raises(ValueError, match=r"give run\.saving all that learns"):
            train(small(tmp_path, 2), learn)
    assert (tmp_path / "seed-0/policy.pkl").read_bytes() == before
    with pytest.raises(ValueError, match="learn saved nothing"):
        train(small(tmp_path / "other", 1), lambda run: None)


@pytest.mark.parametrize("name", ["PPO", "stubborn"])
def test_a_subclass_of_a_stock_algorithm_plays_as_itself(name, tmp_path):
    run = Run(Settings(str(tmp_path), 8, scenario="small", checkpoints=1), 0, name)
    fit(run, Stubborn, "MlpPolicy", make_vec_env(SEQUENTIAL), n_steps=8, batch_size=8)
    results = compare({"it": run.folder}, "small", instances=2)
    assert overheads(results)["it"] == score_of(2, scenario="small")


@pytest.mark.slow
def test_the_scenario_all_validates_on_each_task_and_ends_in_the_leaderboard(tmp_path, monkeypatch):
    tasks = ["road", "rush"]  # For speed.
    for module in ("training._run", "benchmark._compare"):
        monkeypatch.setattr(f"baselines.{module}.TASKS", tasks)
    monkeypatch.setattr("baselines.training._run._VALIDATION_EPISODES", 1)
    settings = Settings(str(tmp_path), 1, scenario="all", checkpoints=1, instances=1)
    board = train(settings, counting(DYNAMIC))
    assert list(board.results) == tasks and board.summary()["seed-0"]["geometric_mean"] > 1
    run = Run(settings, 0, "own")
    means = []
    for task in tasks:
        env = gym.make(DYNAMIC, scenario=task)
        _, info = env.reset(seed=10**10)
        while not info:
            *_, info = env.step(1)
        means.append(info["mean_overhead"])
    assert run.curve[-1]["overhead"] == pytest.approx(np.sqrt(np.prod(means)))
    assert run.validate("jcorams") != run.validate("jcorams:period=2")  # Tuned, as on the board.
    with pytest.raises(ValueError, match="only MEC-HetNet-Suite-v0 mixes all"):
        run.turn_env(1)
    with pytest.raises(ValueError, match="holds a run with scenario='all'"):
        Run(Settings(str(tmp_path)), 0, "own")
    with pytest.raises(ValueError, match="takes no --set"):
        Run(Settings(str(tmp_path), scenario="all", set=("num_users=3",)), 0, "own")
