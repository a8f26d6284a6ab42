"""What release 0.4 stored of a scenario with extensions keeps opening. Never edit one."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from baselines.benchmark import Results, compare
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v4"


def test_a_scenario_file_gives_its_stored_results_and_figures():
    then = Results.load(STORED / "extended")
    now = compare(list(then.policies), STORED / "extended.toml", dynamic=True, instances=2)
    assert now.scenario == then.scenario
    for name, columns in then.policies.items():
        for key in ("overhead", "extension_charged", "extension_flight_j"):
            np.testing.assert_allclose(now.policies[name][key], columns[key], rtol=1e-6)


def test_a_pickled_episode_goes_on():
    stored = pickle.loads((STORED / "extended.pkl").read_bytes())
    new, action = (
        gym.make("MEC-HetNet-Suite-v0", scenario=STORED / "extended.toml"),
        [1, 0, 0, 0, 0],
    )
    new.reset(seed=3)
    for _ in range(9):
        new.step(action)
    is_over = False
    while not is_over:
        _, reward, is_over, *_ = new.step(action)
        assert stored.step(action)[1] == pytest.approx(reward, abs=1e-6)
