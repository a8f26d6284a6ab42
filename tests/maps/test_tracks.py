"""Tracks: reading them, and where they put users."""

import numpy as np
import pytest

from mec_env import Scenario
from tests.helpers.journeys import journey
from tests.helpers.paths import INPUTS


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
