"""Files that release 0.2 wrote keep opening. Never edit one."""

from pathlib import Path

import numpy as np
import pytest

from baselines.benchmark import Results, compare
from mec_env import Scenario
from mec_env._files.formats import read_json

STORED = Path(__file__).parent / "stored" / "v2"


@pytest.mark.parametrize("name", ["own_data.toml", "own_data.json"])
def test_sites_with_capacities_and_a_trace(name):
    scenario = Scenario.load(STORED / name)
    instance = scenario.sample(5)
    assert instance.server_xy_m.tolist() == [[0, 0], [100, 20], [40, 90]]
    assert (instance.server_hz.tolist(), instance.quota.tolist()) == ([2e9, 4e9, 8e9], [1, 2, 2])
    assert instance.user_xy_m[:, 0].tolist() == [10, 10.1, 10.2, 50, 50.1, 50.2]
    assert scenario.tasks == Scenario(tasks=Path(__file__).parent / "inputs" / "tasks.csv").tasks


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
