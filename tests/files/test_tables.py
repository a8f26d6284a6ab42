"""Data as it comes: frames, real traces, tracks, channels of one's own, and units."""

import io
import subprocess
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from playing import finished
from scipy.io import savemat

from baselines.benchmark import Results, compare
from mec_env import WAIT, Decision, DynamicEnv, Scenario, SlotsEnv

INPUTS = Path(__file__).parent / "inputs"
FRAMES = {
    "pandas": pd.read_csv,
    "indexed": lambda path: pd.read_csv(path, index_col=0),
    "polars": pl.read_csv,
    "structured": lambda path: np.genfromtxt(path, delimiter=",", names=True, dtype=None),
    "dicts": lambda path: pd.read_csv(path).to_dict("records"),
}


def replayed(tasks, **fields):
    env = DynamicEnv(**fields)
    env.reset(seed=0, options={"tasks": tasks})
    return {name: column.tolist() for name, column in finished(env).items()}


@pytest.mark.parametrize("read", FRAMES.values(), ids=FRAMES)
def test_a_frame_is_read_by_its_titles(read):
    assert replayed(read(INPUTS / "frame_order.csv"))["input_bits"] == [2e5, 3e5]
    servers = Scenario(server_sites=read(INPUTS / "sites_frame.csv")).sample(0).server_xy_m
    assert servers.tolist() == [[0, 0], [300, 10], [600, 20]]
    for field, name in {
        "server_sites": "sites_degrees",
        "tasks": "named_users",
        "tracks": "track",
    }.items():
        path = INPUTS / f"{name}.csv"
        assert Scenario(**{field: read(path)}) == Scenario(**{field: path})
    with pytest.raises(ValueError, match="tasks row 2: the arrival_s takes"):
        Scenario(tasks=read(INPUTS / "unusable_rows.csv"))


def test_a_frame_without_titles_is_an_array_and_one_with_others_is_refused():
    assert Scenario(tasks=pd.DataFrame([[1e6, 1e9]])) == Scenario(tasks=[[1e6, 1e9]])
    with pytest.raises(ValueError, match="its titles are a, b"):
        Scenario(server_sites=pd.DataFrame([[0, 1]], columns=["a", "b"]))


@pytest.mark.parametrize("start", [b"PAR1", b"PK\x03\x04"])
def test_parquet_and_workbooks_are_to_come_as_frames(start, tmp_path):
    (tmp_path / "data").write_bytes(start + bytes(99))
    with pytest.raises(ValueError, match="pass a frame"):
        Scenario(tasks=tmp_path / "data")


@pytest.mark.parametrize(
    "title", ["GenerationTime", "time", "start_time", "task_create_time", "time_emit", "DDL"]
)
def test_an_unread_column_that_may_matter_draws_a_warning(title):
    frame = pd.read_csv(INPUTS / "generation_time.csv").rename(columns={"GenerationTime": title})
    with pytest.warns(UserWarning, match=f"'{title}' is not read"):
        Scenario(tasks=frame)
    assert replayed({"file": frame, "arrival_s": title})["arrival_s"] == [2, 45, 90]


def test_each_task_has_its_own_deadline():
    assert replayed(INPUTS / "own_deadline.csv", local_hz=1e9)["failed"] == [False, True]


def test_factors_and_cycles_per_bit():
    named = {"file": INPUTS / "cycles_per_bit.csv", "input_bits": "TaskSize", "arrival_s": False}
    assert Scenario(tasks=named).tasks["cycles"].tolist() == [32_000, 5_000]
    kilobytes = {"input_bits": {"column": "TaskSize", "factor": 8000}}
    assert Scenario(tasks=named | kilobytes).tasks["cycles"].tolist() == [256e6, 40e6]
    with pytest.warns(UserWarning, match="for each bit|far outside") as caught:
        Scenario(tasks=named | {"cycles": "CyclesPerBit"})
    assert "cycles_per_bit" in str(caught[0].message)


def test_users_may_be_labels_or_missing():
    assert replayed(INPUTS / "named_users.csv", num_users=2)["user"] == [0, 1, 0]
    assert replayed(INPUTS / "no_user.csv")["user"] == [0, 1]
    rows = {"arrival_s": [2, 0, 1], "input_bits": [1e6] * 3, "cycles": [1e8] * 3}
    assert replayed(rows, num_users=2)["user"] == [0, 1, 0]
    with pytest.warns(UserWarning, match="among numbers"):
        replayed(rows | {"user": ["1", "2", "x"]})


@pytest.mark.parametrize(
    "times",
    [
        None,
        [1614852000.25, 1614852002.75],
        pd.to_datetime(["2021-03-04 10:00:00.0", "2021-03-04 10:00:02.5"]),
        ["2021-03-04T12:00:00+02:00", "2021-03-04T10:00:02.5Z"],
    ],
)
def test_dates_and_unix_seconds_count_from_the_first(times):
    path = INPUTS / "date_times.csv"
    table = path if times is None else pd.read_csv(path).assign(TIMESTAMP=times)
    assert replayed({"file": table, "arrival_s": "TIMESTAMP"})["arrival_s"] == [0, 2.5]


def test_unusable_rows_and_first_lines_are_skipped_on_request(tmp_path):
    path = INPUTS / "unusable_rows.csv"
    with pytest.raises(ValueError, match="line 4"):
        Scenario(tasks=path)
    with pytest.warns(UserWarning, match="skipped 2 of 4 rows; the first: .* line 3"):
        assert replayed({"file": path, "skip_unusable": True})["arrival_s"] == [0, 2]
    (tmp_path / "a.txt").write_text("version 2\n7 7\n1e6 1e9\n")
    columns = {"file": tmp_path / "a.txt", "input_bits": 1, "cycles": 2, "skip_lines": 2}
    assert Scenario(tasks=columns) == Scenario(tasks=[[1e6, 1e9]])


def journey(tracks, seed=0, **fields):
    """The state in each slot in which anyone has a task, and the tasks."""
    env = SlotsEnv(tracks=tracks, arrival_rate_hz=10, **fields)
    env.reset(seed=seed)
    states = {}
    while env.user >= 0:
        states[round(env.time_s, 1)] = env.state
        env.step(Decision(0))
    return states, env.tasks


def test_positions_are_linear_between_fixes():
    states, tasks = journey(INPUTS / "track.csv", server_sites=[[0, 10]], fading="none")
    assert states[1.5].users.x_m == pytest.approx([15, 15]) and states[1.5].users.y_m.tolist() == [
        0,
        50,
    ]
    loss_db = 140.7 + 36.7 * np.log10(np.hypot(15, 10) / 1000)
    assert states[1.5].gain[0, 0, 0] == pytest.approx(10 ** (-loss_db / 10), rel=1e-9, abs=0)
    assert tasks["arrival_s"].max() == pytest.approx(3)
    with pytest.warns(UserWarning, match="give it as tracks"):
        Scenario(user_sites=INPUTS / "track.csv")


def test_sumos_cars_join_and_leave():
    states, tasks = journey(INPUTS / "track_sumo.csv")
    assert tasks["arrival_s"][tasks["user"] == 1].min() == pytest.approx(1)
    assert states[0.5].users.present.tolist() == [1, 0] and states[1.5].users.x_m == pytest.approx(
        [22.5, 197.5]
    )
    assert journey(INPUTS / "track_sumo.xml")[0][0.5].users.x_m == pytest.approx([14])


@pytest.mark.parametrize(
    ("name", "columns", "seconds"),
    [
        ("track_cab.txt", {"latitude": 1, "longitude": 2, "time_s": 4}, 120),
        ("track.plt", {}, 10),
        ("track.plt", {"latitude": 1, "longitude": 2, "time_s": 5, "skip_lines": 6}, 10),
    ],
)
def test_files_of_one_user_in_degrees(name, columns, seconds, tmp_path):
    tracks = {"file": INPUTS / name, **columns}
    sites = {"latitude": [10.0001], "longitude": [20.0001]}
    states, tasks = journey(tracks, duration_s=200, server_sites=sites)
    assert tasks["arrival_s"].max() == pytest.approx(seconds) and set(tasks["user"]) == {0}
    assert [states[seconds].users.x_m, states[seconds].users.y_m] == pytest.approx(
        [43.8, 22.2], abs=0.1
    )
    for user in "ab":
        (tmp_path / user).write_bytes((INPUTS / name).read_bytes())
    assert Scenario(tracks=tracks | {"file": tmp_path}).num_users == 2


def test_a_window_is_drawn_by_the_seed_and_never_in_a_gap():
    time_s = np.array([20100, 0, 100, 100, 20000])
    tracks = {"time_s": time_s, "x_m": time_s / 100, "y_m": [0] * 5}
    starts = [100 * journey(tracks, seed, duration_s=1)[0][0].users.x_m[0] for seed in range(20)]
    assert all(start % 20000 <= 99 for start in starts) and len(set(starts)) == 20
    assert min(starts) < 100 < max(starts)
    scenario = Scenario(tracks=tracks, dynamics={"duration_s": 1})
    assert 100 * scenario.sample(3).user_xy_m[0, 0] == starts[3]


def test_headings_make_a_road():
    states, _ = journey(None, scenario="road", duration_s=1, speed_mps=20, heading_deg=90)
    assert np.median(states[0.5].users.x_m - states[0].users.x_m) == pytest.approx(10)
    assert states[0.5].users.y_m == pytest.approx(states[0].users.y_m)


@pytest.mark.parametrize(
    ("tracks", "message"),
    [
        ({"time": [0, 1], "x": [20.001, 20.0011], "y": [10, 10]}, "if they are degrees"),
        ({"time": [1.6e12, 1.7e12], "x": [0, 9], "y": [0, 0]}, "milliseconds"),
        ([{"time": 0, "bus_id": 1, "x": 0, "y": 0}], "tells users apart"),
        ({"time": [0, 1e4], "x_m": [0, 9], "y_m": [0, 0]}, "max_gap_s"),
    ],
)
def test_doubtful_tracks_are_refused(tracks, message):
    with pytest.raises(ValueError, match=message):
        Scenario(tracks=tracks)


def test_xml_entities_are_never_expanded(tmp_path):
    text = (INPUTS / "track_sumo.xml").read_text().replace("18.00", "&far;")
    (tmp_path / "a.xml").write_text(f'<!DOCTYPE a [<!ENTITY far "18">]>{text}')
    with pytest.raises(ValueError, match="never expanded"):
        Scenario(tracks=tmp_path / "a.xml")


def two_slopes(metres):
    return 40 + 20 * np.log10(metres) + 10 * np.log10(1 + (metres / 50) ** 2) + 15 * (metres > 150)


def test_a_function_is_the_path_loss_in_every_environment(env_id):
    env = gym.make(env_id, path_loss=two_slopes, fading="none")
    env.reset(seed=0)
    for _ in range(9):
        env.step(np.zeros(env.action_space.shape, int))
        now = env.unwrapped.instance
        metres = np.linalg.norm(now.user_xy_m[:, None] - now.server_xy_m, axis=2).clip(1)
        assert -10 * np.log10(now.gain[..., 0]) == pytest.approx(two_slopes(metres), abs=0.05)


def test_a_table_is_linear_in_the_logarithm_of_the_distance():
    table = pd.DataFrame({"loss_db": [104.0, 30.6], "distance_m": [100, 1]})
    np.testing.assert_allclose(Scenario(path_loss=table).sample(0).gain, Scenario().sample(0).gain)
    with pytest.raises(ValueError, match="for a linear gain"):
        Scenario(path_loss=lambda metres: metres**-3)


@pytest.mark.parametrize("suffix", ["", ".npy", ".npz", ".mat"])
def test_gains_are_replayed_and_a_fork_does_not_know_them(suffix, tmp_path):
    gains, path = np.random.default_rng(0).uniform(0, 1e-9, (5, 3, 2, 2)), tmp_path / f"g{suffix}"
    save = {".npy": np.save, ".npz": np.savez, ".mat": lambda to, it: savemat(to, {"h": it})}
    if suffix:
        save[suffix](path, gains)
    states, _ = journey(None, gains=path if suffix else gains, duration_s=0.5)
    np.testing.assert_equal([state.gain for state in states.values()], gains)
    with pytest.warns(UserWarning, match="repeat to fill duration_s"):
        env = SlotsEnv(gains=gains, arrival_rate_hz=10)
    env.reset(seed=0)
    (fork := env.fork(0)).step(Decision(WAIT))
    assert fork.time_s > 0 and (fork.state.gain == gains[0]).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"tracks": INPUTS / "track_sumo.csv", "path_loss": two_slopes},
        {"tracks": {"file": INPUTS / "track.plt"}},
        {"gains": np.full((200, 3, 2, 1), 1e-10)},
    ],
)
def test_own_data_is_saved_with_its_scenario_and_results(fields, tmp_path):
    scenario = Scenario(**fields, dynamics={"duration_s": 5, "arrival_rate_hz": 4})
    scenario.save(tmp_path / "a.toml")
    results = compare("nearest", scenario, dynamic=True, instances=1, out=tmp_path)
    assert Scenario.load(tmp_path / "a.toml") == Results.load(tmp_path).scenario == scenario
    assert results.summary()["nearest"]["share_offloaded"] > 0
    with pytest.raises(ValueError, match="is for MEC-HetNet-Dynamic-v0"):
        compare("local", scenario)
    with pytest.raises(ValueError, match="num_users is 9, but"):
        scenario.replace(num_users=9)


def test_a_subclass_whose_sample_is_ignored_is_told(env_id):
    class Mine(Scenario):
        def sample(self, seed=None):
            return Scenario(fading="none").sample(seed)

    with pytest.warns(UserWarning, match=r"Mine\.sample is ignored"):
        gym.make(env_id, scenario=Mine())
    assert compare("local", Mine(), instances=1)


@pytest.mark.parametrize(
    ("field", "wrong", "unit", "extreme"),
    [
        ("server_hz", 4, "GHz", 1e8),
        ("bandwidth_hz", 5, "MHz", 180e3),
        ("max_power_w", 23, "dBm", 2),
        ("noise_dbm", 1e-13, "watts", -138),
        ("cycles", 1.5, "gigacycles", 1e5),
    ],
)
def test_a_value_in_another_unit_warns_and_a_real_extreme_does_not(field, wrong, unit, extreme):
    with pytest.warns(UserWarning, match=f"{field}=.*{unit}"):
        Scenario(**{field: wrong})
    assert getattr(Scenario(**{field: extreme}), field) == extreme


FUZZED = {
    "tasks": ["tasks.csv", "named_users.csv", "own_deadline.csv", "unusable_rows.csv"],
    "tracks": ["track.csv", "track_sumo.csv", "track_sumo.xml", "track.plt"],
    "server_sites": ["sites_degrees.csv", "sites_frame.csv", "two_sites.geojson"],
}
BITS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"-",
    b"nan",
    b"1e999",
    b"1e300",
    b"\x00",
    b"\xff",
    b"<",
    b"2021-13-01",
    b"x",
]


@given(st.data(), st.booleans())
@settings(max_examples=400)
def test_a_damaged_file_gives_a_result_or_a_clear_error(tmp_path_factory, data, skips):
    field = data.draw(st.sampled_from(list(FUZZED)))
    content = bytearray((INPUTS / data.draw(st.sampled_from(FUZZED[field]))).read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 9))] = data.draw(st.sampled_from(BITS))
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            instance = Scenario(**{field: {"file": path, "skip_unusable": skips}}).sample(0)
        except ValueError as error:
            assert any(word in str(error) for word in (field, "damaged", "cycles"))
        else:
            assert np.isfinite(instance.gain).all()


def test_limits_refuse_under_a_cap_on_memory(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 100, 10, 4)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    (tmp_path / "gains.npy").write_bytes(stream.getvalue())
    (tmp_path / "many.csv").write_bytes(b"time,x,y\n" + b"1,1,1\n" * 5_100_000)
    code = """if 1:
        import resource, numpy as np, scipy.io, mec_env
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
        huge = np.broadcast_to(1e-9, (10**6, 100, 10, 4))
        for fields in ({"gains": "gains.npy"}, {"gains": huge}, {"tracks": "many.csv"}):
            try:
                mec_env.Scenario(**fields)
            except ValueError as error:
                print(error)
    """
    if sys.platform != "linux":
        pytest.skip("it reads /proc")
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).count(b"at most") == 3
    )
