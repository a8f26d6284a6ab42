"""Results say which files, or what map, their instances came from."""

import csv
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.io import savemat

from baselines.benchmark import Results, compare
from mec_env import Instance, Scenario
from mec_env._model.presets import PRESETS
from tests.helpers.paths import INPUTS

GAIN = np.full((1, 1, 2), 1e-10)
WIDE = INPUTS / "degrees_as_xy.right.csv"


def test_files_of_any_kind_load_in_natural_order_under_their_names(cli):
    Path("mine").mkdir()
    np.savez("mine/slot10.npz", gain=GAIN, cycles=10e9)
    savemat("mine/Slot2.mat", {"gain": GAIN, "cycles": 2e9})
    np.save("mine/slot1.npy", GAIN)
    Path("mine/._slot1.npy").write_text("what macOS leaves in an archive")
    names = ["slot1.npy", "Slot2.mat", "slot10.npz"]
    unit = Instance(gain=GAIN).local_overhead[0]
    status, output, errors = cli("compare", "--load", "mine", "--policies", "local", "--out", "out")
    assert (status, errors) == (0, "")
    assert ", ".join(names) in output
    saved = Results.load("out")
    assert saved.instance_files == compare(["local"], instances="mine").instance_files == names
    assert saved.policies["local"]["overhead"] / unit == pytest.approx([1, 2, 10])
    rows = csv.DictReader(Path("out/instances.csv").read_text().splitlines())
    assert [row["instance_file"] for row in rows] == names
    output = cli("compare", "--load", "mine", "--instances", 2, "--policies", "local", "--json")[1]
    assert json.loads(output)["instance_files"] == names[:2]


def test_raw_data_beside_saved_instances_does_not_count_twice(tmp_path):
    np.save(tmp_path / "monday.npy", GAIN)
    Instance.load(tmp_path / "monday.npy").save(tmp_path / "monday.npz")
    with pytest.warns(UserWarning, match=r"not the 1 beside them, such as monday\.npy"):
        assert compare(["local"], instances=tmp_path).instance_files == ["monday.npz"]


def test_results_give_the_maps_extent_and_the_median_distance():
    servers = [[0, 0], [3000, 0]]
    users = [[30, 40], [3000, 100], [3000, -2000]]
    scenario = Scenario(server_sites=servers, user_sites=users, fading="none")
    results = compare(["local"], scenario, instances=2)
    expected = {"width_m": 3000, "height_m": 2100, "median_distance_m": 100}
    assert results.to_dict()["map"] == expected | {"share_in_range": 2 / 3}
    assert "span 3.0 km by 2.1 km, and the median user is 100 m" in str(results)


def test_a_map_on_which_nobody_is_in_range_draws_a_warning(env_id):
    with pytest.warns(UserWarning, match=r"only 0% of users are in range.*span 10\d\.\d km by"):
        gym.make(env_id, scenario="default", server_sites=WIDE)
    assert gym.make(env_id, scenario="default", server_sites=WIDE, num_servers=4).reset(seed=0)


def test_the_benchmark_warns_of_a_map_in_centimetres():
    sites = 100 * Scenario().sample(0).server_xy_m
    with pytest.warns(UserWarning, match="users are in range"):
        results = compare(["greedy"], {"server_sites": sites}, instances=3)
    assert results.summary()["greedy"]["share_offloaded"] < 0.1


@pytest.mark.parametrize("preset", PRESETS)
def test_a_presets_own_layout_as_sites_draws_no_warning(preset, recwarn):
    drawn = Scenario.load(preset).sample(1)
    gym.make("MEC-HetNet-v0", scenario=preset, user_sites=drawn.user_xy_m)
    assert not recwarn


TWO_CLASSES = {"label": ["a", "b"], "input_bits": [1e6, 2e6], "cycles": [3e8, 5e8]}


@pytest.mark.parametrize(
    ("scenario", "caption"),
    [
        (Scenario(num_users=50), "default with num_users=50."),
        ({"fading": "none"}, 'default with fading="none".'),
        (Scenario(tasks=TWO_CLASSES, quota=8, dynamics={"duration_s": 1}), "default with quota=8,"),
        ("crowded", "crowded."),
        (Scenario.load("paper").replace(num_users=50), "paper with num_users=50."),
        (Scenario.load("small", dynamics={"duration_s": 1}), "small with duration_s=1."),
    ],
)
def test_a_caption_names_no_preset_but_the_one_given(scenario, caption, tmp_path, monkeypatch):
    monkeypatch.setattr("baselines.benchmark._reporting.plots.save_figure", lambda *_: None)
    dynamic = Scenario.load(scenario).dynamics is not None
    results = compare("local", scenario, dynamic=dynamic, instances=1, out=tmp_path)
    for shown in (results, Results.load(tmp_path)):
        assert f"Played on the scenario {caption}" in str(shown)
        assert f"of the scenario {caption.split()[0].rstrip('.')}" in shown.to_latex()
