"""Files that a release wrote open whole. Add a folder for a new version, and never edit one."""

import json
from pathlib import Path

import numpy as np
import pytest

from baselines.benchmark import Results, compare, load_suite
from mec_env import Instance, Scenario, evaluate

STORED = Path(__file__).parent / "stored" / "v1"
SCENARIO = Scenario.load(
    "small",
    num_users=4,
    cycles={"uniform": [5e8, 2e9]},
    server_hz={"each": [2e9, 4e9, 8e9]},
    server_sites=[[0, 0], [100, 20], [40, 90]],
)


@pytest.mark.parametrize("name", ["scenario.toml", "scenario.json", "results/results.json"])
def test_a_scenario(name):
    assert Scenario.load(STORED / name) == SCENARIO


def test_an_instance_is_still_what_its_seed_draws():
    stored, drawn = Instance.load(STORED / "instance.npz").to_dict(), SCENARIO.sample(5).to_dict()
    for name, value in drawn.items():
        np.testing.assert_allclose(stored[name], value, rtol=1e-12, err_msg=name)


def test_a_suite():
    suite = load_suite(STORED / "small.npz")
    paid = [
        evaluate(*pair).overhead for pair in zip(suite.instances, suite.best_action, strict=True)
    ]
    assert len(paid) == 2
    assert paid == pytest.approx(suite.best_overhead)


def test_results_keep_their_summary():
    saved = json.loads((STORED / "results/results.json").read_text())["policies"]
    for name, row in Results.load(STORED / "results").summary().items():
        for key, value in saved[name].items():
            assert row[key] == pytest.approx(value), (name, key)


@pytest.mark.parametrize("name", ["jcorams", "ppo", "maskable_ppo", "learned"])
def test_a_policy_or_saved_run_scores_as_it_did(name):
    then = Results.load(STORED / "results").policies[name]["overhead"]
    policy = name if name == "jcorams" else STORED / name
    now = compare({name: policy}, SCENARIO, instances=len(then)).policies[name]["overhead"]
    assert now == pytest.approx(then)
