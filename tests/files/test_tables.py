"""Tables as they come: frames, titles, labels, dates, damage and limits."""

import io
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_env import DynamicEnv, Scenario
from tests.helpers.paths import INPUTS
from tests.helpers.playing import finished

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


@pytest.mark.slow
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


@pytest.mark.slow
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
