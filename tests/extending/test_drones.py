"""Drones: their gains and energy against sums by hand, their rules, and their training script."""

import math
import pickle
import runpy
import sys

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import baselines
from baselines._loading.checkpoints import restore_statistics
from baselines.benchmark import compare
from mec_env import WAIT, Decision, DynamicEnv, Scenario
from mec_env._model.scenario import dynamic_scenario
from mec_env.extensions import Download, Drones, FixedRate, Outages, ServerEnergy, WirelessPower
from tests.helpers.paths import TESTS, TRAIN
from tests.helpers.twists import own_copy

ALONE = {"server_sites": [[0, 0]], "user_sites": [[300, 400]], "fading": "none", "speed_mps": 0}
ALONE |= {"path_loss_db": 110, "path_loss_slope_db": 20, "slot_s": 0.5}


def watts(v):
    lift = math.sqrt(math.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
    return 79.86 * (1 + 3 * v**2 / 120**2) + 88.63 * lift + 0.009242625 * v**3


@pytest.mark.parametrize(
    ("action", "east", "north"), [([0, 0], 0, 0), ([0.3, -0.4], 6, -8), ([1, 0.75], 16, 12)]
)
def test_gain_and_energy_are_the_sums_by_hand(action, east, north):
    drones = Drones(height_m=80, max_speed_mps=20, weight=0.01)
    env = baselines.PlacedBy(DynamicEnv(extensions=[drones], duration_s=5, **ALONE), "local")
    env.reset(seed=0)
    for slot in range(10):
        state, time_s = env.unwrapped.state, slot * 0.5
        squared = (300 - east * time_s) ** 2 + (400 - north * time_s) ** 2 + 80**2
        np.testing.assert_allclose(state.gain, 1e-5 / squared, rtol=1e-6)
        info = env.step(np.array(action))[4]
    while not info:
        info = env.step(np.array(action))[4]
    assert info["flight_j"] == pytest.approx(4.5 * watts(math.hypot(east, north)))
    assert info["charged"] == pytest.approx(0.01 * info["flight_j"])


@pytest.mark.parametrize(
    "tasks",
    [
        {"duration_s": 3},
        {
            "tasks": {
                "arrival_s": [0, 2.5],
                "user": [0, 0],
                "input_bits": [1e6] * 2,
                "cycles": [1e8] * 2,
            }
        },
    ],
)
def test_the_charge_is_the_same_however_long_a_policy_takes(tasks):
    ends = set()
    for link in (0, WAIT):
        env, info = DynamicEnv(extensions=[Drones(rule="hover")], **ALONE | tasks), {}
        env.reset(seed=0)
        while not info:
            info = env.step(Decision(link))[4]
        assert info["flight_j"] == pytest.approx(2.5 * 168.49)
        ends.add(env.state.time_s)
    assert len(ends) == 2


def test_following_goes_to_the_busy_user_and_then_saves_power():
    fields = ALONE | {"user_sites": [[30, 40], [-60, 0]], "arrival_rate_hz": {"each": [2, 0]}}
    env, info = DynamicEnv(extensions=[Drones(memory_s=2)], duration_s=40, **fields), {}
    env.reset(seed=0)
    while not info:
        info = env.step(Decision(0))[4]
    assert math.dist((env.state.hosts.x_m[0], env.state.hosts.y_m[0]), (30, 40)) <= 5.2
    assert info["flight_j"] / 39.5 == pytest.approx(min(map(watts, range(30))), rel=0.02)
    own_copy(env).draw(axes := Figure().subplots())
    path = axes.lines[0].get_xydata()
    assert len(path) == 80 and path[0].tolist() == [0, 0] and path[-1, 0] == env.state.hosts.x_m


HEAVY = {
    "blade_power_w": 150,
    "induced_power_w": 400,
    "tip_speed_mps": 200,
    "induced_speed_mps": 7,
    "drag_ratio": 0.3,
    "air_density_kg_m3": 1.0,
    "rotor_solidity": 0.08,
    "disc_area_m2": 0.8,
}


def heavy_watts(v):
    lift = math.sqrt(math.sqrt(1 + v**4 / (4 * 7**4)) - v**2 / (2 * 7**2))
    return 150 * (1 + 3 * v**2 / 200**2) + 400 * lift + 0.0096 * v**3


def flight_j(drones):
    """Of 2.5 s right above the only user, where `follow` flies as thriftily as it may."""
    env = DynamicEnv(extensions=[drones], duration_s=3, **ALONE | {"user_sites": [[0, 0]]})
    env.reset(seed=0)
    info = {}
    while not info:
        info = env.step(Decision(0))[4]
    return info["flight_j"]


def test_each_airframe_follows_at_its_own_thriftiest_speed():
    assert flight_j(Drones()) == pytest.approx(2.5 * watts(10.2), rel=1e-12)
    least_w = min(map(heavy_watts, np.arange(0, 40, 0.01)))
    assert least_w < 0.9 * heavy_watts(10.2)
    assert flight_j(Drones(max_speed_mps=40, **HEAVY)) == pytest.approx(2.5 * least_w, rel=1e-5)
    assert flight_j(Drones(max_speed_mps=12, **HEAVY)) == pytest.approx(2.5 * heavy_watts(12))
    assert flight_j(Drones(rule="hover", **HEAVY)) == pytest.approx(2.5 * (150 + 400))


def test_a_toml_file_gives_an_airframe_by_name(tmp_path):
    options = ", ".join(f"{name} = {value}" for name, value in HEAVY.items())
    path = tmp_path / "heavy.toml"
    path.write_text(f'[dynamics]\nextensions = [{{ name = "Drones", {options} }}]\n')
    scenario = Scenario.load(path)
    (drones,) = scenario.dynamics["extensions"]
    assert flight_j(drones) == pytest.approx(2.5 * heavy_watts(15))

    scenario.save(path)
    assert Scenario.load(path) == scenario == Scenario(dynamics={"extensions": [Drones(**HEAVY)]})
    assert scenario != Scenario(dynamics={"extensions": [Drones()]})


def test_an_airframe_is_recorded_only_where_it_is_changed():
    """So a scenario of release 0.4, which had no such options, keeps its record."""

    class Mine(Drones):
        pass

    def record(drones):
        return Scenario(dynamics={"extensions": [drones]}).to_dict()["dynamics"]["extensions"][0]

    usual = {"height_m": 100, "max_speed_mps": 15, "weight": 1e-3, "memory_s": 20, "rule": "follow"}
    assert record(Drones(drag_ratio=0.6)) == {"name": "Drones"} | usual
    assert record(Drones(drag_ratio=0.3)) == {"name": "Drones", "drag_ratio": 0.3} | usual
    assert record(Mine())["options"] == usual
    assert record(Mine(drag_ratio=0.3))["options"] == {"drag_ratio": 0.3} | usual


def test_a_scenario_that_release_4_pickled_equals_a_new_one():
    env = pickle.loads((TESTS / "stored/v4-pickles/drones-dynamic.pkl").read_bytes())
    then = env.unwrapped.scenario.dynamics["extensions"]
    (drones,) = then
    now = Drones(drones.height_m, drones.max_speed_mps, drones.weight, drones.memory_s, drones.rule)
    assert vars(drones) == vars(now)
    assert then == Scenario(dynamics={"extensions": [now]}).dynamics["extensions"]


def test_following_beats_hovering():
    rows = compare(
        ["tuned", "tuned:act=hover"], "drones", dynamic=True, instances=2, seed=1
    ).summary()
    assert rows["tuned"]["mean_overhead"] < 0.9 * rows["tuned:act=hover"]["mean_overhead"]


TRACKS = {
    "user": [0, 0, 1, 1],
    "time_s": [0, 9, 0, 2],
    "x_m": [0, 90, 50, 60],
    "y_m": [0, 9, 70, 70],
}


@pytest.mark.parametrize(
    ("others", "fields"),
    [
        ([Outages(2), Download(), ServerEnergy()], {"cloud_hz": 1e10, "send_queue": True}),
        ([FixedRate(), WirelessPower(1e10)], {"interference": False, "battery_j": 9}),
        ([], {"tracks": TRACKS, "num_users": 2, "backhaul_bps": 1e8, "controls": ["share"]}),
    ],
)
def test_an_agent_that_copies_a_rule_gets_its_row_beside_other_features(others, fields):
    fields = {"scenario": "small", "duration_s": 4, "extensions": [Drones(), *others]} | fields
    env = baselines.PlacedBy(gym.make("MEC-HetNet-Dynamic-v0", **fields), every=3)
    assert env.reset(seed=0)[0] in env.observation_space
    still = baselines.from_agent(lambda seen: np.zeros(6), env)
    policies = {"still": still, "hover": "priced:act=hover", "follow": "priced"}
    rows = compare(policies, env.unwrapped, instances=2).summary()
    still, hover, follow = (rows[name]["mean_overhead"] for name in policies)
    assert still == hover != follow and rows["follow"]["extension_flight_j"] < 3.9 * 3 * 168


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_file_holds_its_options_and_rule(tmp_path, suffix):
    scenario = dynamic_scenario("drones", extensions=[Drones(50, rule="hover")])
    scenario.save(tmp_path / f"mine{suffix}")
    [loaded] = Scenario.load(tmp_path / f"mine{suffix}").dynamics["extensions"]
    assert vars(loaded) == vars(Drones(50, rule="hover"))
    with pytest.raises(ValueError, match="did you mean 'hover'"):
        DynamicEnv(extensions=[Drones(rule="hoover")])


@pytest.mark.slow
def test_a_saved_run_is_scored_as_it_flew(tmp_path, monkeypatch):
    flags = f"--out {tmp_path} --steps 1 --instances 1 --every 2 --placed-by greedy"
    monkeypatch.setattr(sys, "argv", ["drones", *flags.split(), "--set", "duration_s=4"])
    runpy.run_path(str(TRAIN / "drones.py"), run_name="__main__")
    found = compare({"run": tmp_path / "seed-0"}, "drones", dynamic={"duration_s": 6}, instances=1)
    model = PPO.load(tmp_path / "seed-0" / "model.zip")
    env = baselines.PlacedBy(DynamicEnv(scenario="drones", duration_s=6), "greedy", 2)
    normalize = VecNormalize(DummyVecEnv([lambda: env]))
    restore_statistics(normalize, tmp_path / "seed-0" / "model.zip")
    seen, info = env.reset(seed=found.instance_seeds[0])
    while not info:
        action = model.predict(normalize.normalize_obs(seen), deterministic=True)[0]
        seen, *_, info = env.step(action)
    assert found.policies["run"]["overhead"] == pytest.approx(info["mean_overhead"], rel=1e-4)
    with pytest.raises(ValueError, match="it acts with Drones"):
        compare(tmp_path / "seed-0", "steady", dynamic=True, instances=1)
    with pytest.raises(ValueError, match="from_agent"):
        compare(model, "drones", dynamic=True, instances=1)
