"""Files that release 0.2 wrote keep opening. Never edit one."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from baselines.benchmark import Results, compare
from mec_env import Scenario
from mec_env._files.formats import read_json
from mec_env.multiagent import parallel_env
from tests.helpers.paths import INPUTS, TESTS

STORED = TESTS / "stored" / "v2"
with np.load(STORED / "trajectories.npz") as stored:
    TRAJECTORIES = dict(stored)


@pytest.mark.parametrize("name", ["own_data.toml", "own_data.json"])
def test_sites_with_capacities_and_a_trace(name):
    scenario = Scenario.load(STORED / name)
    instance = scenario.sample(5)
    assert instance.server_xy_m.tolist() == [[0, 0], [100, 20], [40, 90]]
    assert (instance.server_hz.tolist(), instance.quota.tolist()) == ([2e9, 4e9, 8e9], [1, 2, 2])
    assert instance.user_xy_m[:, 0].tolist() == [10, 10.1, 10.2, 50, 50.1, 50.2]
    assert scenario.tasks == Scenario(tasks=INPUTS / "tasks.csv").tasks


def test_a_packed_trace():
    rows = np.arange(1, 1002)[:, None] * [1e3, 1e6]
    assert Scenario.load(STORED / "own_data_packed.toml") == Scenario(tasks=rows)


def test_results_with_their_files_names():
    results = Results.load(STORED / "own_data_results.json")
    assert results.instance_files == ["slot1.npy"]
    assert results.policies["local"]["overhead"] == pytest.approx([0.5 * 1.25 + 0.5 * 3.2])


DYNAMIC = Scenario.load(
    "small", dynamics={"duration_s": 2, "burst_s": 1, "battery_j": {"uniform": [1, 9]}}
)


@pytest.mark.parametrize("name", ["dynamic.toml", "episodes/results.json"])
def test_a_dynamic_scenario(name):
    assert Scenario.load(STORED / name) == DYNAMIC


@pytest.mark.parametrize("name", ["jcorams", "normalised", "dynamic_rl"])
def test_a_policy_or_saved_run_plays_each_task_as_it_did(name):
    then = Results.load(STORED / "episodes")
    policy = name if name == "jcorams" else STORED / name
    now = compare({name: policy}, DYNAMIC, dynamic=True, instances=2)
    assert now.summary()[name]["caps_power"] == then.summary()[name]["caps_power"]
    for key, column in then.rows[name].items():
        np.testing.assert_allclose(now.rows[name][key], column, rtol=1e-4, err_msg=key)


def test_a_sweep_records_what_can_be_run_again():
    last = read_json(STORED / "sweep.json", "sweep")["results"][-1]
    again = compare("jcorams", last["scenario"], dynamic=True, instances=last["instances"])
    expected = last["policies"]["jcorams"]["mean_overhead"]
    assert again.summary()["jcorams"]["mean_overhead"] == pytest.approx(expected)


def unpickled(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pkl").read_bytes())


@pytest.mark.parametrize("vector", [False, True])
def test_a_pickled_episode_goes_on_as_one_made_from_a_stored_spec(vector):
    spec = EnvSpec.from_json((STORED / "pickles/dynamic-spec.json").read_text())
    stored = unpickled("dynamic-vector" if vector else "dynamic")
    new = gym.make_vec(spec, 2) if vector else gym.make(spec)
    assert stored.unwrapped.scenario == new.unwrapped.scenario == unpickled("scenario")
    new.reset(seed=3)
    for _ in range(12):
        new.step(ones := np.ones(new.action_space.shape, int))
    for _ in range(80):
        result = stored.step(ones)
        assert data_equivalence(result, new.step(ones))
        if not vector and result[2]:
            assert data_equivalence(stored.reset(), new.reset())


def test_pickled_agents():
    stored = unpickled("dynamic-agents")
    new = parallel_env(dynamic=True, scenario=unpickled("scenario"))
    new.reset(seed=3)
    for _ in range(6):
        new.step(ones := dict.fromkeys(new.agents, 1))
    while new.agents:
        assert data_equivalence(stored.step(ones), new.step(ones))


def test_pickled_policies_models_and_results():
    then, scenario = unpickled("results"), unpickled("scenario")
    now = compare(unpickled("policies") | unpickled("models"), scenario, dynamic=True, instances=2)
    for name, columns in then.policies.items():
        assert now.policies[name]["overhead"] == pytest.approx(columns["overhead"])
    assert (now.policies["plain"]["overhead"] == now.policies["wrapped"]["overhead"]).all()
    assert "priced" in str(then)


@pytest.mark.parametrize("case", TRAJECTORIES)
def test_an_id_gives_its_released_trajectory(case):
    """Each step's reward, and a weighted sum of its observation."""
    env_id, settings = json.loads(case)
    env, generator = gym.make(env_id, **settings), np.random.default_rng(0)
    env.reset(seed=1)
    space = env.action_space
    for expected in TRAJECTORIES[case]:
        if isinstance(space, gym.spaces.Box):
            action = generator.uniform(-1, 1, space.shape)
        else:
            action = generator.integers(space.nvec if space.shape else min(space.n, 4))
        seen, reward, terminated, truncated, _ = env.step(action)
        seen = gym.spaces.flatten(env.observation_space, seen).astype(float)
        assert [reward, seen @ np.cos(np.arange(len(seen)))] == pytest.approx(expected, abs=1e-5)
        if terminated or truncated:
            env.reset()
