"""Tasks and tracks share one set of users, and one clock."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from baselines.benchmark import Results, compare, sweep
from mec_env import DynamicEnv, Scenario
from tests.helpers.paths import INPUTS, TESTS

SITES = {"server_sites": [[0, 20], [1000, 20]], "dynamics": {}}
PAIRS = {
    "join_{}.csv": [1, 1002],
    "join_{}_from1.csv": [1, 502],
    "clock_{}.csv": [600, 700],
}
OLD = TESTS / "stored" / "v3" / "joined"


def pair(pattern):
    return {name: INPUTS / pattern.format(name) for name in ("tasks", "tracks")}


def tasks(times, users):
    sizes = {"input_bits": [1e5] * len(times), "cycles": [1e7] * len(times)}
    return {"arrival_s": times, "user": users, **sizes}


def road(times, users=("a", "a")):
    return {"time_s": times, "user": users, "x_m": [0, 1000], "y_m": [0, 0]}


def asked_at(env, **options):
    """Where each user is when it is asked."""
    env.reset(seed=0, options=options)
    places = []
    while env.user >= 0:
        places.append(env.state.users.x_m[env.user])
        env.step(2)
    return pytest.approx(places)


@pytest.mark.parametrize("read", [str, pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(("pattern", "right"), PAIRS.items())
def test_a_task_is_on_its_own_users_track_at_its_own_time(pattern, right, read):
    files = pair(pattern)
    trace = read(files["tasks"])
    tracks = read(files["tracks"])
    assert asked_at(DynamicEnv(tasks=trace, tracks=files["tracks"], **SITES)) == right
    assert asked_at(DynamicEnv(tracks=tracks, **SITES), tasks=trace) == right
    assert asked_at(DynamicEnv(scenario=Scenario(tasks=trace), tracks=tracks, **SITES)) == right


@pytest.mark.parametrize(("pattern", "right"), PAIRS.items())
def test_the_join_outlasts_saving_and_a_replay_of_the_results(pattern, right, tmp_path):
    scenario = Scenario(**pair(pattern), **SITES)
    copies = [pickle.loads(pickle.dumps(scenario)), Scenario(**scenario.to_dict())]
    for name in ("a.toml", "a.json"):
        scenario.save(tmp_path / name)
        copies.append(Scenario.load(tmp_path / name))
    for copy in copies:
        env = DynamicEnv(scenario=copy)
        assert copy == scenario and asked_at(env) == right
        assert asked_at(env, tasks=env.tasks) == right
        assert asked_at(env, tasks=pair(pattern)["tasks"]) == right
        assert copy.replace(tracks=None).tasks == Scenario(tasks=pair(pattern)["tasks"]).tasks


def test_a_comparison_and_a_sweep_play_the_joined_tasks(tmp_path):
    scenario = Scenario(**pair("join_{}.csv"), **SITES)
    by_hand = scenario.replace(tasks=tasks([1, 2], [0, 2]))
    results = compare("nearest", scenario, dynamic=True, instances=2, out=tmp_path)
    right = compare("nearest", by_hand, dynamic=True, instances=2).summary()["nearest"]
    swept = sweep("slot_s", [0.1], "nearest", scenario=scenario, dynamic=True, instances=2)
    for played in (results, swept.results[0]):
        assert played.summary()["nearest"]["mean_overhead"] == right["mean_overhead"]
    assert asked_at(DynamicEnv(scenario=Results.load(tmp_path).scenario)) == [1, 1002]


def test_scenarios_that_join_in_other_ways_differ():
    joined = Scenario(**pair("join_{}.csv"), **SITES)
    assert joined != joined.replace(tasks=tasks([1, 2], ["a", "b"]))
    dated = Scenario(**pair("clock_{}.csv"), **SITES)
    later = tasks(["2020-01-01 08:01:05", "2020-01-01 08:01:15"], ["a", "a"])
    assert repr(dated) != repr(dated.replace(tasks=later))


@pytest.mark.parametrize(
    ("trace", "tracks", "right"),
    [
        (tasks([28_860], ["a"]), road([28_800, 28_900]), 600),
        (tasks([60], ["a"]), road(["2020-01-01 08:00:00", "2020-01-01 08:01:40"]), 600),
        (tasks([60], ["a"]) | {"start_s": 50}, road([0, 100]), 600),
        (tasks([60], [0]) | {"aligned": True}, road([30, 130]), 600),
        (tasks([60], [7.0]), road([0, 100], ["007", "007"]), 600),
    ],
)
def test_other_clocks_and_spellings(trace, tracks, right):
    assert asked_at(DynamicEnv(tasks=trace, tracks=tracks, **SITES)) == [right]


def test_an_episodes_own_tasks_do_not_take_the_start_of_the_scenarios():
    env = DynamicEnv(**pair("clock_{}.csv"), **SITES)
    assert asked_at(env, tasks=tasks([10], ["a"])) == [100]


def test_version_4_keeps_the_ids_and_the_clock():
    env = DynamicEnv(scenario=TESTS / "stored" / "v4" / "joined.toml")
    assert asked_at(env) == [600, 700] and env.scenario.tracks.ids == ["a"]


def test_what_cannot_be_joined_is_said():
    with pytest.raises(ValueError, match="the user 'z', who is not in tracks"):
        Scenario(tasks=tasks([1], ["z"]), tracks=road([0, 100]))
    with pytest.raises(ValueError, match="the user '0', who is not in tracks"):
        Scenario(tasks=tasks([1, 2], [0, 1]), tracks=INPUTS / "join_tracks_from1.csv")
    with pytest.warns(UserWarning, match="each table counts from its own start"):
        env = DynamicEnv(tasks=tasks([60], ["a"]), tracks=road([500, 600]), **SITES)
    assert asked_at(env) == [600]
    with pytest.warns(UserWarning, match="each table counts from its own start"):
        DynamicEnv(tasks=tasks([560], ["a"]) | {"start_s": 500}, tracks=road([0, 100]), **SITES)
    with pytest.warns(UserWarning, match="1 of 2 tasks arrive before their user's first fix"):
        env = DynamicEnv(tasks=tasks([1, 63], ["a", "a"]), tracks=road([3, 103]), **SITES)
    assert asked_at(env) == [0, 600]


def test_a_late_slice_is_told_how_to_skip_its_empty_time(tmp_path):
    with pytest.raises(ValueError, match='"start_s": 10500000}'):
        DynamicEnv(tasks=INPUTS / "late_slice.csv")
    with pytest.warns(UserWarning, match='500,000 empty slots.*"start_s": 50000}'):
        DynamicEnv(tasks=tasks([50_000], [0]))
    Scenario(tasks={"file": INPUTS / "late_slice.csv", "start_s": 10_500_000}).save(tmp_path / "a")
    assert Scenario.load(tmp_path / "a").tasks["arrival_s"].tolist() == [0, 4]


def test_long_tables_keep_their_ids_and_times_when_saved(tmp_path):
    times = 1.6e9 + np.random.default_rng(0).uniform(0, 500, 3000)
    users = [f"0.{k % 20}" for k in range(3000)]
    tracks = {"time_s": times, "user": users, "x_m": times - 1.6e9, "y_m": np.zeros(3000)}
    scenario = Scenario(tasks=tasks(times[1000:], users[1000:]), tracks=tracks)
    scenario.save(tmp_path / "a.toml")
    again = Scenario.load(tmp_path / "a.toml")
    assert again == scenario and again.num_users == 20 and again.to_dict() == scenario.to_dict()


@pytest.mark.parametrize("name", ["named", "from1", "dated", "lone_fix"])
def test_what_release_3_saved_plays_as_it_did(name, tmp_path):
    then = json.loads((OLD / "played.json").read_text())[name]
    pickled = pickle.loads((OLD / "scenarios.pkl").read_bytes())[name]
    for scenario in (Scenario.load(OLD / f"{name}.json"), pickled):
        scenario.save(tmp_path / "again.toml")
        for source in (scenario, scenario.replace(), tmp_path / "again.toml"):
            env = DynamicEnv(scenario=source)
            assert asked_at(env) == then["x_m"]
            assert env.tasks["overhead"] == pytest.approx(then["overhead"])
