import gzip

import numpy as np
import pytest

from mec_env import Scenario

CLEAN = "name,latitude,longitude\nCaf\u00e9,-37.815,144.974\nPier,-37.8152,144.9525\n"
SITES = {"latitude": (-37.815, -37.8152), "longitude": (144.974, 144.9525)}
GRID = [[100.0 * x, 100.0 * y] for x in range(10) for y in range(10)]


def read(tmp_path, content):
    path = tmp_path / "sites.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Scenario(server_sites=str(path)).server_sites


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.replace("-", "\u2212").replace(",", " , "),
        "Sites, by latitude\n\n" + CLEAN,
        "sep=,\n" + CLEAN,
        ',"LON",note,"Lat"\n0,"144,974","a, b","-37,815"\n1,144.9525,"two\nlines",-37.8152',
    ],
)
def test_every_resaving_gives_the_clean_result(content, tmp_path):
    assert read(tmp_path, content) == SITES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title\n\nlat,lon\n1,2\n\n3,\n", "line 6: the longitude is missing"),
        ("lat,lon\n144.9,-37.8\n", "line 2: the latitude takes a number from -90 to 90"),
        ("x,y\nnan,1\n", "line 2: the x is missing"),
        ("lat,lon\n-37,8,144,9\n", "line 2 has 4 cells under 2 titles"),
        ('lat,lon,name\n1,2,"open\n3,4,b\n', "line 2: a quote is not closed"),
        ('x,y\n"1,234",5\n', "line 2: '1,234' may have a decimal or a thousands mark"),
        ("x;y\n1.234;5,5\n", "line 2: '1.234' may have"),
        ("lat,lon,latitude\n1,2,3\n", "two columns name the latitude"),
        ("x,y\n144.97,-37.81\n144.95,-37.82\n", "if they are degrees"),
        ("name,x,y\na,10,20\nb,30,40\nTotal,40,60\n", "line 4: 'Total' marks a summary"),
        ("1,2\n3,4\n", "needs a header"),
        ("lat,lon\n", "no sites"),
        (b"PK\x03\x04", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:30], "cannot read"),
    ],
)
def test_an_unclear_file_is_an_error_that_names_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_a_far_site_draws_a_warning_and_distorts_no_other(tmp_path):
    with pytest.warns(UserWarning, match="1 of 3 sites are far from all the rest.*line 4"):
        read(tmp_path, CLEAN + "Null Island,0,0\n")
        stray = Scenario(server_sites=tmp_path / "sites.csv").sample(0).server_xy_m
    clean = Scenario(server_sites=SITES).sample(0).server_xy_m
    assert np.linalg.norm(stray[0] - stray[1]) == pytest.approx(np.linalg.norm(clean[0] - clean[1]))


@pytest.mark.parametrize("centre", [(-37.8, 145), (60, 10), (0, 180), (60, -180), (89.7, 0)])
def test_distances_agree_with_the_great_circle(centre):
    users, servers = centre + np.random.default_rng(0).uniform(-0.25, 0.25, (2, 20, 2))
    sites = [
        {"lat": each[:, 0], "lon": (each[:, 1] + 180) % 360 - 180} for each in (users, servers)
    ]
    instance = Scenario(user_sites=sites[0], server_sites=sites[1]).sample(0)
    one, other = np.radians(users)[:, None], np.radians(servers)
    half = np.sin((one - other) / 2) ** 2
    haversine = half[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * half[..., 1]
    ours = np.linalg.norm(instance.user_xy_m[:, None] - instance.server_xy_m, axis=2)
    np.testing.assert_allclose(ours, 2 * 6371e3 * np.arcsin(np.sqrt(haversine)), rtol=1e-4)


def test_without_a_count_every_row_is_used():
    assert Scenario().replace(server_sites=GRID).sample(0).server_xy_m.tolist() == GRID
    assert Scenario(num_servers=9).replace(server_sites=GRID).num_servers == 9
    with pytest.raises(ValueError, match="num_users is 101, but there are only 100 sites"):
        Scenario(user_sites=GRID, num_users=101)


def test_a_smaller_count_gives_a_neighbourhood_somewhere():
    scenario = Scenario(server_sites=GRID, user_sites=np.add(GRID, 30), num_servers=5, num_users=9)
    centres = set()
    for instance in map(scenario.sample, range(20)):
        centres.add(tuple(centre := instance.server_xy_m[0]))
        for taken, sites in ((instance.server_xy_m, GRID), (instance.user_xy_m, np.add(GRID, 30))):
            nearest = np.sort(np.linalg.norm(sites - centre, axis=1))[: len(taken)]
            np.testing.assert_allclose(np.linalg.norm(taken - centre, axis=1), nearest)
            assert len(np.unique(taken, axis=0)) == len(taken)
    assert len(centres) > 10


def test_without_user_sites_users_cover_the_servers_area():
    users = Scenario(server_sites=[[1000, 0], [1400, 90]], num_users=500).sample(0).user_xy_m
    np.testing.assert_allclose([users.min(0), users.max(0)], [[1000, 0], [1400, 90]], atol=5)


def test_degrees_and_metres_do_not_mix():
    with pytest.raises(ValueError, match="must both be"):
        Scenario(server_sites=SITES, user_sites=GRID)
