"""Task traces: read, drawn by whole rows, and saved with their scenario."""

import gzip
import pickle

import gymnasium as gym
import numpy as np
import pytest

from mec_env import Scenario
from mec_env._files import table
from tests.helpers.paths import INPUTS

DYNAMIC = "MEC-HetNet-Dynamic-v0"
PATH = INPUTS / "tasks.csv"
CLEAN = PATH.read_text()
COLUMNS = {
    "arrival_s": [0, 0.25, 0.31, 1.4],
    "user": [0, 1, 2, 0],
    "input_bits": [1e5, 8e6, 1e5, 8e6],
    "cycles": [1e7, 4e9, 1e7, 4e9],
}


def read(tmp_path, content, **places):
    path = tmp_path / "trace.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Scenario(tasks={"file": path, **places}).to_dict()["tasks"]


def test_rows_are_drawn_whole_and_evenly(env_id):
    env = gym.make(env_id, scenario="default", tasks=PATH, num_users=400)
    env.reset(seed=0)
    instance = env.unwrapped.instance
    assert instance == Scenario(tasks=str(PATH), num_users=400).sample(0)
    assert set(zip(instance.input_bits, instance.cycles, strict=True)) == {(1e5, 1e7), (8e6, 4e9)}
    assert (instance.cycles == 1e7).mean() == pytest.approx(0.5, abs=0.08)


def test_arrays_give_what_the_file_gives():
    rows = np.column_stack(list(COLUMNS.values()))
    assert Scenario(tasks=PATH) == Scenario(tasks=COLUMNS) == Scenario(tasks=rows)
    assert Scenario(tasks=rows[:, 2:]).sample(0) == Scenario(tasks=PATH).sample(0)
    with pytest.raises(ValueError, match="read-only"):
        Scenario(tasks=rows).tasks["cycles"][0] = 1


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("video", "vid\u00e9o").encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace(",", ";").replace(".", ",").replace("4e9", "4,00E+09"),
        "Tasks, May\n\n" + CLEAN.replace("\n", "\n,,,,\n").replace("8e6", '="8000000"'),
        CLEAN.replace("arrival_s,user,input_bits", "Arrival time (s), User ID ,Input size [bits]"),
    ],
)
def test_every_resaving_gives_the_clean_result(content, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_ROWS_A_BLOCK", 3)
    assert read(tmp_path, content) == COLUMNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("8e6", "0"), "line 3: the input_bits takes a positive number, not '0'"),
        (CLEAN.replace("1.40,0", "1.40,"), "line 5: the user is missing"),
        (CLEAN.replace("0.31", "00:00:31"), "line 4: the arrival_s takes a number of seconds"),
        (CLEAN.replace("8e6", '"8,000,000"'), "line 3: .* has thousands marks"),
        (CLEAN.replace("8e6", "8,000,000"), "line 3 has 7 cells under 5 titles"),
        (CLEAN.replace("1e5", '"100,000"'), "line 2: '100,000' may have a decimal or a thousands"),
        ("bits,cycles\n1,1\n2,2\n3,3\n100.000,5\n", "line 5: '100.000' may have"),
        (CLEAN.replace("input_bits", "input_bytes"), "needs a header that names input_bits and"),
        (CLEAN + "Total,1.96,3,16200000,8020000000\n", "line 6: 'Total' marks a summary"),
        ("input_bits,cycles\n", "no tasks"),
    ],
)
def test_an_unclear_file_names_the_cause(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_ROWS_A_BLOCK", 2)
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("title", ["arrival_ms", "arrival (\u00b5s)", "timestamp"])
def test_arrivals_in_no_known_unit_are_read_only_on_request(title, tmp_path):
    content, sizes = CLEAN.replace("arrival_s", title), ["input_bits", "cycles"]
    with pytest.warns(UserWarning, match="is not read, so these tasks cannot be replayed"):
        assert list(read(tmp_path, content)) == sizes
    assert list(read(tmp_path, content, arrival_s=False)) == sizes
    assert read(tmp_path, content, arrival_s=title) == COLUMNS


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tasks": {"input_bits": [1], "cycles": [1, 2]}}, "lists of one length"),
        ({"tasks": [[1, 2, 3]]}, r"rows of \(input_bits, cycles\)"),
        ({"tasks": [[1, -2]]}, "tasks row 0: the cycles takes a positive number"),
        ({"tasks": COLUMNS | {"arival_s": [0]}}, "did you mean 'arrival_s'"),
        ({"tasks": {"input_bits": "base64:AAAA", "cycles": [1]}}, "packed input_bits is damaged"),
        ({"tasks": np.broadcast_to(1.0, (5_000_001, 2))}, "at most 5,000,000"),
        ({"tasks": [[1, 1e-320]]}, "local overhead of 0"),
        ({"tasks": PATH, "cycles": 1e9}, "cycles comes from the rows of tasks"),
    ],
)
def test_bad_tasks_are_named(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


def test_too_long_a_file_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"6,000,000 lines.*at most 5,000,000 tasks"):
        read(tmp_path, b"?\n" * 6_000_000)
    monkeypatch.setattr(table, "MAX_BYTES", 1000)
    for content in (CLEAN.encode() * 50, gzip.compress(CLEAN.encode() * 50)):
        with pytest.raises(ValueError, match="more than 1,000 bytes"):
            read(tmp_path, content)


def test_a_trace_overrides_a_presets_tasks_until_it_is_taken_away():
    scenario = Scenario.load("mixed", tasks=PATH)
    assert set(scenario.sample(0).cycles) == {1e7, 4e9}
    assert scenario.replace(tasks=None).cycles == Scenario().cycles


@pytest.mark.parametrize("rows", [4, 3000])
@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
def test_a_saved_scenario_holds_the_rows(rows, name, tmp_path):
    trace = np.random.default_rng(0).uniform(1e5, 1e9, (rows, 2))
    np.savetxt(tmp_path / "trace.txt", trace)
    (tmp_path / "mine.toml").write_text('tasks = { file = "trace.txt", bits = 1, cycles = 2 }')
    scenario = Scenario.load(tmp_path / "mine.toml")
    scenario.save(tmp_path / name)
    (tmp_path / "trace.txt").unlink()
    copies = [Scenario.load(tmp_path / name), pickle.loads(pickle.dumps(scenario))]
    assert set(copies) == {scenario} == {Scenario(tasks=trace)}
    assert all(copy.sample(2) == scenario.sample(2) for copy in copies)


def test_the_repr_is_short_yet_tells_traces_apart():
    trace = np.full((5000, 2), 1e6)
    one = repr(Scenario(tasks=trace))
    trace[2500, 1] += 1
    assert len(one) < 1000
    assert one != repr(Scenario(tasks=trace))  # An interrupted comparison resumes by it.


def played(env, **reset):
    env.reset(**reset)
    while not env.step(1)[2]:
        pass
    return {name: column.tolist() for name, column in env.unwrapped.tasks.items()}


def test_a_file_with_arrival_times_is_replayed():
    rows = np.column_stack(list(COLUMNS.values()))
    plain = gym.make(DYNAMIC, tasks=rows[:, 2:])
    expected = played(plain, seed=3, options={"tasks": rows})
    assert {name: expected[name] for name in COLUMNS} == COLUMNS
    assert played(plain, seed=3, options={"tasks": PATH}) == expected
    assert len(played(plain, seed=3)["user"]) > 500
    for tasks_given in (str(PATH), rows[::-1]):
        env = gym.make(DYNAMIC, tasks=tasks_given)
        assert played(env, seed=3) == expected
        assert played(env, options={"tasks": rows[:1]})["user"] == [0]
        assert played(env)["arrival_s"] == COLUMNS["arrival_s"]


def test_a_vector_replays_after_each_reset():
    vector, counts = gym.make_vec(DYNAMIC, 2, tasks=PATH), []
    vector.reset(seed=0)
    for _ in range(10):
        counts += list(vector.step([0, 0])[4].get("tasks", []))
    assert counts == [4] * 4


def test_without_arrival_times_the_dynamic_environment_draws_whole_rows():
    env = gym.make(DYNAMIC, tasks={"file": PATH, "arrival_s": False}, duration_s=2)
    drawn = played(env, seed=0)
    assert len(drawn["user"]) > 40
    assert set(zip(drawn["input_bits"], drawn["cycles"], strict=True)) == {(1e5, 1e7), (8e6, 4e9)}


def test_a_replay_says_what_it_cannot_use():
    with pytest.raises(ValueError, match="user takes a user from 0 to 1, not 2"):
        gym.make(DYNAMIC, tasks=PATH, num_users=2)
    with pytest.warns(UserWarning, match="arrival_rate_hz does nothing"):
        gym.make(DYNAMIC, tasks=PATH, arrival_rate_hz=2)


def test_a_replay_takes_slots_that_are_too_long_for_the_unused_arrival_rate():
    env = gym.make(DYNAMIC, tasks=PATH, slot_s=2)
    tasks = played(env, seed=0)
    assert {name: tasks[name] for name in COLUMNS} == COLUMNS
    assert not any(tasks["failed"][:3])
    with pytest.raises(ValueError, match="at most one task a slot"):
        env.unwrapped.scenario.replace(tasks=None)
