"""Runs and results that release 0.4 wrote keep opening. Never edit one."""

import json

import pytest

from baselines.benchmark import Leaderboard, compare
from mec_env._files.formats import read_json
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v4"


def test_runs_of_ones_own_play_as_their_sweep_records():
    last = read_json(STORED / "own_sweep.json", "sweep")["results"][-1]
    seeds = {"mine": [STORED / "own_loop", STORED / "own_class"]}
    again = compare(seeds, last["scenario"], dynamic=True, instances=last["instances"])
    for name, row in again.summary().items():
        assert row["mean_overhead"] == pytest.approx(last["policies"][name]["mean_overhead"])
        assert again.played[name]["steps"] == last["played"][name]["steps"] == 8


def test_a_leaderboard_keeps_its_seeds_and_failures():
    saved = json.loads((STORED / "board/leaderboard.json").read_text())["across_seeds"]["mine"]
    across = Leaderboard.load(STORED / "board").across_seeds()["mine"]
    for key, value in saved.items():
        assert across[key] == pytest.approx(value)
