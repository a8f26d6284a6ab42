"""Files of version 2 that hold a researcher's own sites, tasks and file names keep opening."""

from pathlib import Path

import numpy as np
import pytest

from baselines.benchmark import Results
from mec_env import Scenario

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
