"""Whatever path loss, tracks or sites are accepted, the gains are finite."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines.benchmark import compare
from mec_env import Decision, DynamicEnv, Scenario, SequentialEnv, SlotsEnv
from tests.helpers.paths import INPUTS


def loss_db(path_loss, metres):
    places = {"server_sites": [[0, 0]], "user_sites": [[metres, 0]]}
    scenario = Scenario(path_loss=path_loss, fading="none", **places)
    return -10 * np.log10(scenario.sample(0).gain.max())


def test_scattered_measurements_are_told_how_to_be_fitted():
    path = INPUTS / "drive_test.csv"
    with pytest.warns(UserWarning, match='falls by 9 dB.*"fit": true'):
        Scenario(path_loss=path)
    assert loss_db({"file": path, "fit": True}, 420) == pytest.approx(118, abs=1)
    saved = Scenario(path_loss={"file": path, "fit": False}).to_dict()
    assert loss_db(saved["path_loss"], 100.5) == pytest.approx(92)


def test_a_steep_end_stops_rising():
    with pytest.warns(UserWarning, match="dB a decade beyond 200 m"):
        scenario = Scenario(path_loss=INPUTS / "steep_end.csv", dynamics={"duration_s": 2})
    assert loss_db(scenario.path_loss, 5000) == pytest.approx(1000)
    scores = compare(["priced", "local"], scenario, dynamic=True, instances=1).summary()
    assert 0 < scores["priced"]["mean_overhead"] < scores["local"]["mean_overhead"]


@pytest.mark.parametrize(
    "fields",
    [
        {"area_m": 250_000},
        {"path_loss": {"distance_m": [1, 1000], "loss_db": [200, 300]}},
        {"tracks": {"time_s": [0, 3000], "x_m": [0, 5e5], "y_m": [0, 5e5]}},
        {"gains": np.full((300, 2, 1, 1), 1e-20)},
    ],
)
def test_users_out_of_range_draw_a_warning_without_sites_too(fields):
    with pytest.warns(UserWarning, match="of users are in range of a server"):
        DynamicEnv(**fields)


def test_a_pool_is_not_judged_by_the_default_map():
    scaled = Scenario(noise_dbm=-30, path_loss_db=70).sample(0)
    assert SequentialEnv(instances=[scaled]).reset(seed=0)


def lists(values, count):
    return st.lists(values, min_size=count, max_size=count)


SIZE = st.integers(-320, 300).map(lambda power: 10.0**power) | st.floats(1e-3, 1e4)
METRES = st.sampled_from([0.0, 1e-300, 1e9, -1e9]) | st.floats(-1e3, 1e3)
PLACES = [
    {"x_m": METRES, "y_m": METRES},
    {"latitude": st.floats(-90, 90), "longitude": st.floats(-180, 360)},
]


@st.composite
def own_data(draw):
    axes = draw(st.sampled_from(PLACES))
    places = st.fixed_dictionaries({axis: lists(values, 3) for axis, values in axes.items()})
    near = draw(st.floats(1e-12, 1e4))
    distances = st.floats(1e-15, 1).map(lambda step: near * (1 + step)) | st.just(near)
    curve = {"distance_m": lists(distances, 3), "loss_db": lists(st.floats(-50, 1000), 3)}
    choices = {
        "server_sites": places,
        "path_loss": st.fixed_dictionaries(curve | {"fit": st.booleans()}),
        "path_loss_slope_db": st.floats(0, 100),
        "shadowing_db": st.sampled_from([8, 50]),
        draw(st.sampled_from(["area_m", "min_distance_m"])): SIZE,
    }
    fields = draw(st.fixed_dictionaries({}, optional=choices))
    if draw(st.booleans()):
        return fields | {"tracks": draw(places) | {"time_s": [0, 0.25, draw(SIZE)]}}
    return fields | {"user_sites": draw(st.none() | places)}


@pytest.mark.slow
@given(own_data())
@settings(max_examples=300)
def test_any_accepted_data_gives_finite_gains(fields):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            scenario = Scenario(**fields)
        except ValueError:
            return
        env = SlotsEnv(scenario=scenario, duration_s=0.4, arrival_rate_hz=10, speed_mps=1e3)
    env.reset(seed=0)
    assert np.isfinite(env.state.gain).all()
    while env.user >= 0:
        env.step(Decision(0))
        assert np.isfinite(env.state.gain).all()
