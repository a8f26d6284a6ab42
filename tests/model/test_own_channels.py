"""A path loss or gains of one's own."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from baselines.benchmark import Results, compare
from mec_env import WAIT, Decision, Scenario, SlotsEnv
from tests.helpers.journeys import journey
from tests.helpers.paths import INPUTS


def two_slopes(metres):
    return 40 + 20 * np.log10(metres) + 10 * np.log10(1 + (metres / 50) ** 2) + 15 * (metres > 150)


def test_a_function_is_the_path_loss_in_every_environment(env_id):
    env = gym.make(env_id, scenario="default", path_loss=two_slopes, fading="none")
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
    gains = np.random.default_rng(0).uniform(0, 1e-9, (5, 3, 2, 2))
    path = tmp_path / f"g{suffix}"
    save = {".npy": np.save, ".npz": np.savez, ".mat": lambda to, h: savemat(to, {"h": h})}
    if suffix:
        save[suffix](path, gains)
    states, _ = journey(None, gains=path if suffix else gains, duration_s=0.5)
    np.testing.assert_equal([state.gain for state in states.values()], gains)
    with pytest.warns(UserWarning, match="repeat to fill duration_s"):
        env = SlotsEnv(gains=gains, arrival_rate_hz=10)
    env.reset(seed=0)
    (fork := env.fork(0)).step(Decision(WAIT))
    assert fork.time_s > 0 and (fork.state.gain == gains[0]).all()


@pytest.mark.slow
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
