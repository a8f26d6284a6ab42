"""Tasks and tracks in the shapes that SUMO, GPS loggers and data frames give them."""

from datetime import timedelta

import pandas as pd
import polars as pl
import pytest

from mec_env import Scenario
from tests.helpers.paths import INPUTS

SIZES = {"input_bits": [1e5, 1e5], "cycles": [1e7, 1e7]}


def tracks(given):
    return Scenario(tracks=given).tracks


@pytest.mark.parametrize(
    ("name", "ids", "x_m"),
    [
        ("sumo_same_id.xml", ["0", "person 0"], [0, 10, 50, 51, 52]),
        ("sumo_flow.csv", ["0.1", "0.10"], [0, 10, 0, 10]),
        ("sumo_xml2csv_persons.csv", ["car", "walker"], [0, 10, 300, 301]),
        ("sumo_persons_only.csv", ["p"], [300, 301]),
        ("sumo_clock_time.xml", ["0"], [0, 10]),
    ],
)
def test_sumos_users_are_all_there_and_apart(name, ids, x_m):
    read = [tracks(INPUTS / name)]
    if name.endswith(".csv"):
        read.append(tracks(pd.read_csv(INPUTS / name, sep=";", dtype={"vehicle_id": str})))
    for one in read:
        assert (one.ids, one["x_m"].tolist(), one["time_s"][1]) == (ids, x_m, 1)


def test_sumos_table_with_clock_times_and_a_person_under_a_vehicles_id(tmp_path):
    text = (INPUTS / "sumo_xml2csv_persons.csv").read_text().replace("walker", "car")
    (tmp_path / "a.csv").write_text(text.replace("0.00", "23:59:59").replace("1.00", "1:00:00:01"))
    read = tracks(tmp_path / "a.csv")
    assert read.ids == ["car", "person car"] and read["time_s"].tolist() == [0, 2, 0, 2]


def test_long_ids_stay_apart_and_floats_are_doubted():
    ids = [2**62, 2**62 + 1]
    fixes = {"time_s": [0, 0, 1, 1], "user": ids * 2, "x_m": [0, 1, 2, 3], "y_m": [0] * 4}
    assert tracks(fixes).ids == list(map(str, ids))
    trace = Scenario(tasks={"arrival_s": [0, 1], "user": ids[::-1], **SIZES}).tasks
    assert trace["user"].tolist() == [1, 0]
    with pytest.warns(UserWarning, match="0.1 is a float"):
        tracks(pd.read_csv(INPUTS / "sumo_flow.csv", sep=";"))


def test_a_folders_users_go_by_their_ids_or_their_files(tmp_path):
    for user in ("b2", "b10"):
        (tmp_path / f"{user}.csv").write_text("time_s,x_m,y_m\n0,0,0\n1,1,0\n")
    assert tracks(tmp_path).ids == ["b2", "b10"]
    for user in ("b2", "b10"):
        (tmp_path / f"{user}.csv").write_text(f"time,taxi,x_m,y_m\n0,t{user},0,0\n1,t{user},1,0\n")
    assert tracks(tmp_path).ids == ["tb2", "tb10"]


def test_sumos_degrees_are_read_by_the_remedy_or_by_its_metadata(tmp_path):
    with pytest.raises(ValueError, match='"longitude": "x", "latitude": "y"'):
        tracks(INPUTS / "sumo_geo.csv")
    read = tracks({"file": INPUTS / "sumo_geo.csv", "longitude": "x", "latitude": "y"})
    assert read.ids == ["car"] and read["latitude"].tolist() == [50, 50.00007, 50.00014]
    metadata = '<metadata><output><fcd-output.geo value="true"/></output></metadata><timestep'
    text = (INPUTS / "track_sumo.xml").read_text().replace("18.00", "10.0001")
    (tmp_path / "a.xml").write_text(text.replace("<timestep", metadata, 1))
    assert tracks(tmp_path / "a.xml")["longitude"].tolist() == [10, 10.0001]


def test_a_stray_fix_is_named_and_can_be_left_out():
    with pytest.warns(UserWarning) as caught:
        tracks(INPUTS / "stray_fix.csv")
    assert "user '2' at latitude 0, longitude 0" in str(caught[0].message)
    assert '"skip_strays": true' in str(caught[0].message)
    clean = pd.read_csv(INPUTS / "stray_fix.csv")[:-1]
    assert tracks({"file": INPUTS / "stray_fix.csv", "skip_strays": True}) == tracks(clean)


def test_a_long_drive_from_a_car_park_is_no_stray():
    x_m = [0] * 100 + list(range(1200, 60_000, 1200))
    fixes = {"time_s": range(0, 60 * len(x_m), 60), "x_m": x_m, "y_m": [0] * len(x_m)}
    assert tracks(fixes | {"skip_strays": True})["x_m"].tolist() == x_m


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, dict])
def test_a_duration_is_read_in_seconds(kind):
    spans = [timedelta(seconds=0.5), timedelta(minutes=1)]
    frame = kind({"arrival_s": spans, "deadline_s": spans, **SIZES})
    trace = Scenario(tasks=frame).tasks
    assert trace["arrival_s"].tolist() == trace["deadline_s"].tolist() == [0.5, 60]
    assert tracks(kind({"t": spans, "x_m": [0, 1], "y_m": [0, 0]}))["time_s"][1] == 59.5


def test_a_durations_factor_can_only_be_its_unit():
    frame = pd.DataFrame({"deadline_s": pd.to_timedelta([1, 2], "s").as_unit("ns"), **SIZES})
    trace = Scenario(tasks={"file": frame, "deadline_s": {"factor": 1e-9}}).tasks
    assert trace["deadline_s"].tolist() == [1, 2]
    with pytest.raises(ValueError, match="give no factor"):
        Scenario(tasks={"file": frame, "deadline_s": {"factor": 1e-3}})


@pytest.mark.parametrize(
    "date",
    ["04/03/2021 08:00", "4.3.2021", "Mar 4, 2021", "2021-3-4", "20210304080000", "08:00:00"],
)
def test_a_refused_date_is_told_the_form_that_is_wanted(date):
    for fields in (
        {"tracks": INPUTS / "day_first.csv"},
        {"tracks": {"time_s": [date] * 2, "x_m": [0, 1], "y_m": [0, 0]}},
        {"tasks": {"arrival_s": [date] * 2, **SIZES}},
        {"tasks": {"arrival_s": ["2021-03-04 08:00:00", date], **SIZES}},
    ):
        with pytest.raises(ValueError, match="2021-03-04 08:00:00, with the year first"):
            Scenario(**fields)


@pytest.mark.parametrize("title", ["task_time", "TimeOfRequest", "time [min]"])
def test_any_unread_title_with_time_in_it_draws_a_warning(title):
    other = {title: [5, 6]}
    fixes = pd.DataFrame({"time_s": [0, 1], "x_m": [0, 1], "y_m": [0, 0], **other})
    timed = pd.DataFrame({"arrival_s": [0, 1], **SIZES, **other})
    for fields in ({"tasks": pd.DataFrame(SIZES | other)}, {"tasks": timed}, {"tracks": fixes}):
        with pytest.warns(UserWarning, match="is not read") as caught:
            Scenario(**fields)
        assert title in str(caught[0].message)
    assert Scenario(tasks={"file": timed, "arrival_s": "arrival_s"}).tasks["arrival_s"][1] == 1


def test_ids_that_differ_only_as_typed_and_a_spreadsheets_days(tmp_path):
    fixes = {"time_s": [0, 1, 2], "x_m": [0, 1, 2], "y_m": [0, 0, 0]}
    assert tracks(fixes | {"user": ["\u00e9", "e\u0301", "\u00e9"]}).ids == ["\u00e9"]
    with pytest.warns(UserWarning, match="'CAR' and 'car' are read as two users"):
        tracks(fixes | {"user": ["car", "car", "CAR"]})
    (tmp_path / "a.csv").write_text("arrival_s,bits,cycles\n43831.3340277778,1e5,1e7\n")
    with pytest.warns(UserWarning, match="spreadsheet's number for a date"):
        Scenario(tasks=tmp_path / "a.csv")
