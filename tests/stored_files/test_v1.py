"""Files that a release wrote open whole. Add a folder for a new version, and never edit one."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

import baselines
from baselines.benchmark import Results, compare, load_suite
from mec_env import Instance, Scenario, evaluate
from mec_env.multiagent import parallel_env
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v1"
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


def unpickled(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pkl").read_bytes())


def test_pickled_scenarios_instances_policies_and_results():
    instance = unpickled("instance")
    assert unpickled("scenario") == SCENARIO
    assert unpickled("scenario").sample(5) == SCENARIO.sample(5)
    assert evaluate(instance, [1, 2, 3, 0]).overhead == pytest.approx(unpickled("outcome").overhead)
    for name, policy in unpickled("policies").items():
        np.testing.assert_equal(policy.decide(instance), baselines.make(name).decide(instance))
    results, swept, suite = unpickled("results")
    assert "greedy" in str(results) and "greedy" in str(swept) and len(suite.instances) == 2


@pytest.mark.parametrize("name", ["joint", "sequential", "joint-vector", "sequential-vector"])
def test_a_pickled_environment_goes_on_as_one_made_from_a_stored_spec(name):
    kind, _, vector = name.partition("-")
    spec = EnvSpec.from_json((STORED / "pickles" / f"{kind}-spec.json").read_text())
    stored, new = unpickled(name), gym.make_vec(spec, 2) if vector else gym.make(spec)
    new.reset(seed=3)
    new.step(ones := np.ones(new.action_space.shape, int))
    for _ in range(3):
        assert data_equivalence(stored.step(ones), new.step(ones))
    assert data_equivalence(stored.reset(), new.reset())


def test_pickled_agents():
    stored, new = unpickled("agents"), parallel_env(scenario=SCENARIO)
    new.reset(seed=3)
    new.step(ones := dict.fromkeys(new.agents, 1))
    assert data_equivalence(stored.step(ones), new.step(ones))


def test_results_whose_numbers_were_saved_again_as_text_are_refused(tmp_path):
    saved = json.loads((STORED / "results/results.json").read_text(), parse_int=float)
    (path := tmp_path / "results.json").write_text(json.dumps(saved))
    assert Scenario.load("small").sample(Results.load(path).instance_seeds[0]).num_users == 6
    saved["per_instance"]["jcorams_overhead"][0] = "3.5"
    path.write_text(json.dumps(saved))
    with pytest.raises(ValueError, match="text in the place of a number"):
        Results.load(path)
