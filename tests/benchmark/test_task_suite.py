"""The tasks of both suites, and their reference."""

import json
from pathlib import Path

import pytest

import baselines
from baselines._policies.dynamic.tuned import tuned_options
from baselines.benchmark import Leaderboard, compare
from baselines.benchmark._playing.task_suite import CHECKSUMS, checksum
from mec_env import DynamicEnv
from mec_env._model import presets
from mec_env._model.differences import nearest_preset
from mec_env._model.presets import ALL_TASKS, EXTENDED, TASKS
from mec_env._model.scenario import dynamic_scenario

# What the shipped weights scored when they were released, on the short episodes below.
GENERALIST = {
    "steady": 0.389835,
    "rush": 0.236831,
    "road": 0.384126,
    "harvest": 0.347755,
    "tiers": 0.557822,
    "classes": 0.259508,
    "split": 0.993040,
    "city": 0.423210,
}
RAW_PPO = {
    "steady": 0.381817,
    "rush": 0.238872,
    "road": 0.383605,
    "harvest": 0.314425,
    "tiers": 0.521627,
    "classes": 0.254958,
    "split": 0.941912,
    "city": 0.405005,
}


@pytest.mark.slow
@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_frozen_and_the_reference_leads_there(task):
    assert checksum(task) == pytest.approx(json.loads(CHECKSUMS.read_text())[task], rel=1e-10)
    short = {"duration_s": 2 if task == "city" else 10}
    names = ["greedy", "jcorams", "tuned", "generalist", "raw_ppo"]
    rows = compare(names, task, dynamic=short, instances=2, seed=1).summary()
    greedy, jcorams, tuned, generalist, raw_ppo = (rows[name]["mean_overhead"] for name in names)
    assert tuned < 0.9 * min(greedy, jcorams) and rows["tuned"]["share_failed"] < 0.1
    assert generalist == pytest.approx(GENERALIST[task], rel=1e-4)
    assert raw_ppo == pytest.approx(RAW_PPO[task], rel=1e-4)


def test_a_changed_task_is_refused(monkeypatch):
    monkeypatch.setitem(presets.TASKS["steady"]["dynamics"], "coherence_s", 1.9)
    with pytest.raises(ValueError, match="are not the suite's"):
        compare("local", suite="steady", instances=1)
    with pytest.raises(ValueError, match="is frozen"):
        compare("local", suite="rush", seed=1)
    with pytest.raises(ValueError, match="did you mean 'tiers'"):
        compare("local", suite="tierz")


def test_a_task_repeats_with_the_rivals_tuned_options(cli):
    flags = "compare --dynamic --suite road --instances 1 --policies jcorams --out a"
    assert "over tuned" in cli(*flags.split())[1]
    again = json.loads(cli("compare", "--repeat", "a", "--json")[1])
    assert again["played"]["jcorams"]["options"] == {"period": 3}
    assert again["policies"]["jcorams"]["vs_jcorams"] == 0
    assert Path("a/overhead.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize("task", EXTENDED)
def test_an_extended_task_is_frozen_and_the_reference_leads_there(task):
    assert checksum(task) == pytest.approx(json.loads(CHECKSUMS.read_text())[task], rel=1e-10)
    rows = compare(
        ["greedy", "jcorams", "tuned"], task, dynamic=True, instances=2, seed=1
    ).summary()
    greedy, jcorams, tuned = (row["mean_overhead"] for row in rows.values())
    assert tuned < 0.9 * min(greedy, jcorams) and rows["tuned"]["share_failed"] < 0.05


@pytest.mark.slow
def test_the_extended_board_is_whole_and_a_rule_plays_where_it_is_known(cli):
    flags = "compare --suite extended --instances 1 --policies nearest:act=hover --out a"
    output = " ".join(cli(*flags.split())[1].split())
    board = Leaderboard.load("a")
    assert list(board.results) == list(EXTENDED) and "mean of" not in output
    played = board.results["drones"].played["nearest:act=hover"]
    assert (played["act"], played["options"]) == ("hover", tuned_options("drones")["nearest"])
    assert output.count("could not play") == len(EXTENDED) - 1
    assert "is not of this run" in cli("compare", "--suite", "all", "--out", "a")[2]


def test_only_a_scenario_with_the_extension_takes_its_prices():
    grounded = dynamic_scenario("drones", extensions=[])
    assert nearest_preset(grounded, ALL_TASKS) in TASKS
    with pytest.warns(UserWarning, match="takes those of drones, which differs in noise_dbm"):
        baselines.make("tuned", DynamicEnv(scenario="drones", noise_dbm=-90))
    with pytest.warns(UserWarning, match="takes those of steady"):
        baselines.make("generalist", DynamicEnv(scenario="drones"))
