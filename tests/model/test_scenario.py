import gzip
import json
import pickle
import tracemalloc

import numba
import numpy as np
import pytest
from scipy import stats

from mec_env import Scenario
from mec_env._compiling import random_stream as stream
from mec_env._model.presets import PRESETS


def distances_m(instance):
    return np.linalg.norm(instance.user_xy_m[:, None] - instance.server_xy_m, axis=2)


def test_gains_follow_the_papers_path_loss():
    instance = Scenario.load("paper", min_distance_m=30).sample(0)
    loss_db = 140.7 + 36.7 * np.log10(distances_m(instance).clip(30) / 1000)
    np.testing.assert_allclose(instance.gain, np.dstack([10 ** (-loss_db / 10)] * 4), rtol=1e-12)
    assert instance.noise_w == pytest.approx(1e-13, rel=1e-12, abs=0)
    assert set(instance.local_hz) == {0.5e9, 0.8e9, 1e9}


def test_places_fading_and_shadowing_have_their_distributions():
    plain, faded, shadowed = (
        Scenario(num_users=500, **fields).sample(3)
        for fields in ({"fading": "none"}, {}, {"fading": "none", "shadowing_db": 8})
    )
    assert stats.kstest(plain.user_xy_m.ravel() / 250, "uniform").pvalue > 0.01
    assert stats.kstest((faded.gain / plain.gain).ravel(), "expon").pvalue > 0.01
    shadow_db = 10 * np.log10(shadowed.gain / plain.gain)[..., 0]
    assert stats.kstest(shadow_db.ravel() / 8, "norm").pvalue > 0.01


def test_the_stream_is_numpys_sfc64():
    bits = np.random.SFC64(5)
    values = np.empty(10_000)
    state = bits.state["state"]["state"].copy()
    numba.njit(lambda state, values: stream.fill_exponential(state, values))(state, values)
    uniforms = ((bits.random_raw(len(values)) >> 12) + 0.5) / 2**52
    np.testing.assert_allclose(values, -np.log(uniforms), rtol=1e-14)


def test_each_kind_of_distribution():
    instance = Scenario(
        num_users=3,
        num_servers=200,
        cycles={"each": [1e9, 2e9, 3e9]},
        server_hz={"uniform": [1e9, 2e9]},
        quota={"uniform": [2, 4]},
    ).sample(0)
    assert instance.cycles.tolist() == [1e9, 2e9, 3e9]
    assert stats.kstest(instance.server_hz / 1e9 - 1, "uniform").pvalue > 0.01
    assert set(instance.quota) == {2, 3, 4}
    assert set(Scenario().replace(num_subchannels=7).sample(0).quota) == {7}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_scenario_survives_json_toml_and_pickle(preset, tmp_path):
    scenario = Scenario.load(
        preset, kappa=1.234567891234e-27, user_sites=np.arange(800.0).reshape(-1, 2)
    )
    copies = [
        Scenario(**json.loads(json.dumps(scenario.to_dict()))),
        pickle.loads(pickle.dumps(scenario)),
    ]
    for name in ("it.toml", "it.json"):
        scenario.save(tmp_path / name)
        copies.append(Scenario.load(str(tmp_path / name)))
    assert {scenario} == set(copies)
    assert all(each.sample(4) == scenario.sample(4) != each.sample(5) for each in copies)


def test_a_scenario_is_frozen():
    with pytest.raises(AttributeError):
        Scenario().num_users = 3
    with pytest.raises(TypeError, match="frozen"):
        Scenario().local_hz["choice"] = [1]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"num_user": 3}, "unknown scenario field 'num_user'; did you mean 'num_users'"),
        ({"num_users": 0}, "num_users takes a whole number of at least 1, not 0"),
        ({"num_users": True}, "num_users takes a whole number"),
        ({"num_subchannels": [1, 2]}, "num_subchannels takes one number"),
        ({"area_m": -1}, "area_m takes a positive number"),
        ({"bandwidth_hz": float("nan")}, "bandwidth_hz takes a positive number, not nan"),
        ({"path_loss_db": -140.7}, "path_loss_db takes a loss"),
        ({"time_weight": {"uniform": [0, 2]}}, "time_weight takes a number from 0 to 1"),
        ({"cycles": [1e9, 2e9]}, 'cycles takes a number, {"choice"'),
        ({"cycles": {"uniform": [2, 1]}}, r"uniform takes \[low, high\]"),
        ({"cycles": {"choise": [1]}}, "did you mean 'choice'"),
        ({"cycles": {"choice": []}}, "choice takes a list of numbers"),
        ({"server_hz": {"each": [1e9]}}, "each of the 9 servers"),
        ({"fading": "raleigh"}, "did you mean 'rayleigh'"),
        ({"max_power_w": 1e-9}, "must not exceed max_power_w"),
        ({"local_hz": 1e200}, "local overhead"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(ValueError, match="unknown preset 'smal'; did you mean 'small'"):
        Scenario.load("smal")


def test_too_large_a_scenario_is_refused_before_it_allocates():
    tracemalloc.start()
    with pytest.raises(ValueError, match="at most 20,000,000"):
        Scenario(num_users=10**7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("text", ["# caf\u00e9\nnum_users = 5\n", '{\n"num_users": 5}'])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_however_it_was_saved(text, encoding, tmp_path):
    data = text.replace("\n", "\r\n").encode(encoding)
    for content in (data, gzip.compress(data)):
        (tmp_path / "mine.txt").write_bytes(content)
        assert Scenario.load(tmp_path / "mine.txt") == Scenario(num_users=5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("area_m = 1,5", "not valid TOML.*line 1"),
        ('{"area_m": 1, "area_m": 2}', "area_m is set twice"),
        ("format_version = 6.0", "upgrade"),
        ("format_version = 1.5", "takes a whole number"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_names_the_cause(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        Scenario.load(tmp_path / "mine.toml")


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n50,0\n")
    (tmp_path / "mine.toml").write_text('server_sites = "sites.csv"')
    assert Scenario.load(tmp_path / "mine.toml").sample(0).server_xy_m.tolist() == [[0, 0], [50, 0]]
