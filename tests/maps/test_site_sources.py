"""Sites as researchers have them: in doubtful units, stacked on masts, and in other layouts."""

import json

import gymnasium as gym
import numpy as np
import pytest

from mec_env import Scenario
from tests.helpers.paths import INPUTS

TWO = {"latitude": (50.0, 50.002), "longitude": (10.0, 10.003)}
DEGREES = np.loadtxt(INPUTS / "degrees_as_xy.csv", delimiter=",", skiprows=1, usecols=(0, 1))
CAPACITY = {"file": INPUTS / "site_capacity.csv", "server_hz": "server_hz", "quota": "quota"}


def sites(tmp_path, content, **places):
    (tmp_path / "sites.txt").write_text(content, encoding="utf-8")
    return Scenario(server_sites={"file": tmp_path / "sites.txt", **places}).server_sites


def collection(*geometries, properties=None, **more):
    features = [{"type": "Feature", "properties": properties, "geometry": g} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


@pytest.mark.parametrize("field", ["server_sites", "user_sites"])
@pytest.mark.parametrize(
    "given",
    [
        INPUTS / "degrees_as_xy.csv",
        DEGREES,
        DEGREES[:, ::-1] + [0, 110],
        {"X": DEGREES[:, 0], "Y": DEGREES[:, 1]},
    ],
)
def test_degrees_under_x_and_y_are_refused(field, given):
    with pytest.raises(ValueError, match=r"name them longitude and latitude.*x_m and y_m"):
        Scenario(**{field: given})


def test_a_few_cities_under_x_and_y_draw_a_warning():
    with pytest.warns(UserWarning, match="would span only 16.8 m; if they are degrees"):
        Scenario(server_sites=[[121.47, 31.23], [116.41, 39.9], [113.26, 23.13]])


def test_the_unit_can_be_stated_and_stays_stated(tmp_path):
    path = INPUTS / "degrees_as_xy.csv"
    degrees = Scenario(server_sites={"file": path, "longitude": "x", "latitude": "y"})
    assert degrees == Scenario(server_sites=INPUTS / "degrees_as_xy.right.csv")
    metres = Scenario(user_sites={"file": path, "x_m": "X", "y_m": "Y"})
    assert metres.sample(0).user_xy_m.tolist() == DEGREES.tolist()
    (tmp_path / "stated.csv").write_text(path.read_text().replace("X,Y", "x (m),y (m)"))
    assert Scenario(user_sites=tmp_path / "stated.csv") == metres
    metres.save(tmp_path / "mine.toml")
    assert Scenario.load(tmp_path / "mine.toml") == metres


def test_small_maps_in_metres_are_not_taken_for_degrees():
    for count in (10, 500):
        room = np.random.default_rng(count).uniform(0, 40, (count, 2))
        assert Scenario(user_sites=room).sample(0).user_xy_m.tolist() == room.tolist()


def test_doubtful_sites_that_version_1_saved_still_open(tmp_path):
    saved = {"format_version": 1, "server_sites": dict(zip("xy", DEGREES.T.tolist(), strict=True))}
    (tmp_path / "old.json").write_text(json.dumps(saved | {"merge_sites_m": 0}))
    with pytest.warns(UserWarning, match="read as metres, but look like degrees"):
        scenario = Scenario.load(tmp_path / "old.json")
    assert scenario.sample(0).server_xy_m.tolist() == DEGREES.tolist()


def test_cells_on_one_mast_draw_a_warning_with_the_count():
    with pytest.warns(UserWarning, match="6 of 9 sites lie within 5 m.*merge_sites_m=5 for 3"):
        stacked = Scenario(server_sites=INPUTS / "stacked_cells.csv")
    assert stacked.sample(0) == stacked.replace(merge_sites_m=0).sample(0)
    with pytest.warns(UserWarning, match="1 of 3 sites"):
        Scenario(server_sites=[[0, 0], [200, 0], [0, 0]])
    assert Scenario(user_sites=[[0, 0], [200, 0], [0, 0]]).num_users == 3


@pytest.mark.parametrize("count", [{}, {"num_servers": 2}])
def test_merged_cells_give_the_instances_of_their_masts(count):
    merged = Scenario(server_sites=INPUTS / "stacked_cells.csv", merge_sites_m=5, **count)
    right = Scenario(server_sites=INPUTS / "stacked_cells.right.csv", **count)
    assert merged.sample(1) == right.sample(1) == Scenario(**merged.to_dict()).sample(1)


def test_merging_forms_no_chain_and_says_what_it_drops():
    street = {"x": [0, 8, 16, 24], "y": [0] * 4, "quota": [1, 1, 2, 3]}
    with pytest.warns(UserWarning, match="1 merged sites have another quota"):
        instance = Scenario(server_sites=street, merge_sites_m=10).sample(0)
    assert (instance.server_xy_m[:, 0].tolist(), instance.quota.tolist()) == ([0, 16], [1, 2])


def test_geojson_points(tmp_path):
    assert Scenario(server_sites=INPUTS / "two_sites.geojson").server_sites == TWO
    both = {"type": "MultiPoint", "coordinates": [[10, 50, 31.5], [10.003, 50.002, 12]]}
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    content = collection(both, properties={"CPU": 2e9}, crs=crs)
    assert sites(tmp_path, content, server_hz="cpu") == TWO | {"server_hz": (2e9, 2e9)}


@pytest.mark.parametrize(
    ("content", "places"),
    [
        ((INPUTS / "opencellid_no_header.csv").read_text(), {"longitude": 7, "latitude": 8}),
        ("Cells\nA;B\n10,0;50,0\n10,003;50,002\n", {"lon": 1, "lat": 2}),
        ("# e n\n1.0e+01  5.0e+01\n10.003 50.002\n", {"longitude": 1, "latitude": 2}),
        ("\u7eac,\u7ecf\n50,10\n50.002,10.003\n", {"latitude": "\u7eac", "longitude": "\u7ecf"}),
        ("Site N,Site E\n50,10\n50.002,10.003\n", {"latitude": "site_n", "longitude": "site_e"}),
        ("lat,East\n50,10\n50.002,10.003\n", {"longitude": 2}),
    ],
)
def test_columns_by_title_or_number(content, places, tmp_path):
    assert sites(tmp_path, content, **places) == TWO


@pytest.mark.parametrize(
    ("content", "places", "message"),
    [
        ("LTE,10,50\n", {}, "needs a header.*its number counted from 1"),
        ("LTE,10,50\n", {"lon": 0, "lat": 1}, "counted from 1, not 0"),
        ("LTE,10,50\n", {"lon": 2, "lat": 4}, "there is no column 4"),
        ("LTE,10,50\n", {"lon": 2, "lat": 2}, "cannot be both latitude and longitude"),
        ("LTE,10,50\n", {"lon": 2, "y": 3}, "must include latitude and longitude"),
        ("LTE,10,50\n", {"longitud": 2}, "did you mean 'longitude'"),
        ("7,,\n8,10,50\n", {"lon": 2, "lat": 3}, "line 1: the latitude is missing"),
        ("7,10,50,1\n10,50,1\n", {"lon": 2, "lat": 3}, "line 2 has 3 cells and line 1 has 4"),
        ("x,y\n0,0\n", {"quota": "seats"}, "no column titled 'seats' for the quota"),
        ("x,y,n\n0,0,1.5\n", {"quota": "n"}, "line 2: the quota takes a whole number"),
        (collection(point(10, 50), None), {}, "feature 2 has no geometry"),
        (collection({"type": "Polygon"}), {}, "feature 1 is a Polygon"),
        (collection(point(50, 144)), {}, "feature 1: the latitude takes a number from -90"),
        (collection(point(10, 50), crs={"name": "EPSG:3857"}), {}, "export it in WGS 84"),
        (collection(point(10, 50)), {"quota": "seats"}, "needs one property 'seats'"),
        (collection(point(10, 50))[:-1], {}, "not valid GeoJSON"),
        (collection(), {}, "has no points"),
    ],
)
def test_an_unclear_source_names_the_cause(content, places, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sites(tmp_path, content, **places)


def test_sites_have_their_own_capacity_only_on_request():
    plain = Scenario(server_sites=CAPACITY["file"]).sample(0)
    assert (plain.server_hz.tolist(), plain.quota.tolist()) == ([4e9, 4e9], [4, 4])
    own = Scenario.load("mixed", server_sites=CAPACITY).sample(0)
    assert (own.server_hz.tolist(), own.quota.tolist()) == ([16e9, 1e9], [1, 2])
    one = Scenario(server_sites=CAPACITY | {"server_hz": False}, server_hz=3e9).sample(0)
    assert (one.server_hz.tolist(), one.quota.tolist()) == ([3e9, 3e9], [1, 2])


def test_capacity_stays_with_its_site_in_a_neighbourhood(env_id):
    number = np.arange(1, 31)
    street = {"x": 40 * number, "y": 50 * (number % 2), "server_hz": 1e9 * number, "quota": number}
    env = gym.make(env_id, scenario="default", server_sites=street, num_servers=4)
    seen = set()
    for seed in range(10):
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        taken = (instance.server_xy_m[:, 0] / 40).tolist()
        assert (instance.server_hz / 1e9).tolist() == instance.quota.tolist() == taken
        seen |= set(taken)
    assert len(seen) > 15


def test_a_setting_that_would_do_nothing_is_refused():
    with pytest.raises(ValueError, match="server_hz comes from the rows of server_sites"):
        Scenario(server_sites=CAPACITY).replace(server_hz=4e9)
    with pytest.raises(ValueError, match="user_sites takes no server_hz"):
        Scenario(user_sites=CAPACITY)
    with pytest.raises(ValueError, match="merges server_sites, and there are none"):
        Scenario(merge_sites_m=5)
