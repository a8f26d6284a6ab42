"""Files that release 0.3 wrote keep opening. Never edit one."""

import json

import numpy as np
import pytest

import baselines
from baselines.benchmark import Leaderboard, Results, compare
from mec_env import Scenario
from mec_env._files.formats import read_json
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v3"
WIDE = Scenario(
    server_sites=[[10, 20], [70, 20]],
    num_subchannels=2,
    tasks={"label": ["urgent", "bulk"], "weight": [3, 1], "deadline_s": [1, 8]}
    | {"input_bits": [1e6, 6e6], "cycles": [2e8, 3e9]},
    tracks={"time_s": [0, 9, 0, 9], "user": ["a", "a", "b", "b"]}
    | {"x_m": [0, 90, 80, 10], "y_m": [0, 0, 5, 5]},
    path_loss={"distance_m": [1, 1000], "loss_db": [30, 140]},
    dynamics={"duration_s": 3, "arrival_rate_hz": 2, "scheduler": "deadline", "cores": 2}
    | {"backhaul_bps": 4e8, "cloud_hz": 1e10, "cloud_quota": 1},
)


@pytest.mark.parametrize("name", ["wide.toml", "episodes/results.json"])
def test_a_scenario_with_classes_tracks_a_path_loss_and_tiers(name):
    assert Scenario.load(STORED / name) == WIDE


def test_replayed_gains():
    gains = np.arange(1, 13).reshape(3, 2, 2, 1) * 1e-10
    expected = Scenario(gains=gains, dynamics={"controls": ["share"]})
    assert Scenario.load(STORED / "gains.json") == expected


def test_a_policy_a_saved_run_and_weights_play_each_task_as_they_did():
    weights = STORED / "generalist.npz"
    policies = {"jcorams": "jcorams:period=1", "slots": STORED / "slots"}
    policies["generalist"] = baselines.make("generalist", WIDE, weights=weights, task="tiers")
    then = Results.load(STORED / "episodes")
    now = compare(policies, WIDE, dynamic=True, instances=2)
    assert then.played["jcorams"]["options"] == {"period": 1}
    for name in policies:
        assert list(then.summary()[name]["classes"]) == list(now.summary()[name]["classes"])
        for key, column in then.rows[name].items():
            assert list(now.rows[name][key]) == pytest.approx(list(column), 1e-4, nan_ok=True), key


def test_a_sweep_records_what_can_be_run_again():
    last = read_json(STORED / "sweep.json", "sweep")["results"][-1]
    again = compare("jcorams", last["scenario"], dynamic=True, instances=last["instances"])
    expected = last["policies"]["jcorams"]["mean_overhead"]
    assert again.summary()["jcorams"]["mean_overhead"] == pytest.approx(expected)


def test_a_leaderboard_keeps_its_ratios_and_the_suite_gives_them_again():
    saved = json.loads((STORED / "board/leaderboard.json").read_text())["policies"]["jcorams"]
    again = Leaderboard({"road": compare("jcorams", suite="road", instances=2)}, ["jcorams"])
    for board in (Leaderboard.load(STORED / "board"), again):
        assert board.summary()["jcorams"]["road"] == pytest.approx(saved["road"], rel=1e-4)
