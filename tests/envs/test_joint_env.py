import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv

import baselines
from mec_env import evaluate

ID = "mec_env:MEC-HetNet-v0"


def test_reward_and_info_are_those_of_evaluate_until_truncation():
    env = gym.make(ID, scenario="mixed")
    env.reset(seed=0)
    env.action_space.seed(0)
    for step in range(100):
        instance = env.unwrapped.instance
        action = env.action_space.sample()
        _, reward, terminated, truncated, info = env.step(action)
        outcome = evaluate(instance, action)
        local = instance.local_overhead
        saved = np.maximum(local - outcome.user_overhead, -local)
        assert reward == pytest.approx(saved.sum() / local.sum())
        assert info == pytest.approx(
            {
                "overhead": outcome.overhead,
                "local_overhead": local.sum(),
                "latency_s": outcome.latency_s.sum(),
                "energy_j": outcome.energy_j.sum(),
                "offloaded": np.count_nonzero(outcome.action),
                "rejected": np.count_nonzero(action) - np.count_nonzero(outcome.action),
            }
        )
        assert (terminated, truncated) == (False, step == 99)
        assert (env.unwrapped.instance.server_xy_m == instance.server_xy_m).all()
        assert (env.unwrapped.instance.user_xy_m != instance.user_xy_m).all()


def test_the_observation_is_as_documented():
    env = gym.make(ID, scenario="mixed", max_power_w={"uniform": [0.1, 1]})
    seen = env.reset(seed=0)[0]
    x = env.unwrapped.instance
    snr = x.gain * x.max_power_w[:, None, None] / x.noise_w
    tasks = [
        x.input_bits / 3.36e6,
        x.cycles / 1e9,
        x.local_hz / 1e9,
        10**x.time_weight,
        x.max_power_w / 0.1,
    ]
    expected = {
        "channels": np.log10(snr) / 4,
        "tasks": np.log10(tasks).T,
        "servers": np.log10([x.server_hz / 4e9, x.quota / 4]).T,
    }
    for key, values in expected.items():
        np.testing.assert_allclose(seen[key], values.ravel(), atol=1e-6)


def test_fallback_sends_the_worst_loser_local_until_nobody_loses():
    env = gym.make(ID, fallback=True)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(10):
        instance = env.unwrapped.instance
        action = env.action_space.sample()
        outcome = evaluate(instance, action)
        while (loss := outcome.user_overhead - instance.local_overhead).max() > 0:
            outcome.action[loss.argmax()] = 0
            outcome = evaluate(instance, outcome.action)
        assert env.step(action)[4]["overhead"] == outcome.overhead


@pytest.mark.slow
def test_evaluate_policy_runs_jcorams_here_and_in_subprocesses():
    env = Monitor(gym.make(ID))
    env.reset(seed=0)
    assert 45 < evaluate_policy(baselines.make("jcorams", env), env, 1)[0] < 65
    many = make_vec_env(ID, 2, seed=0, vec_env_cls=SubprocVecEnv)
    assert 45 < evaluate_policy(baselines.make("jcorams", many), many, 2)[0] < 65
    many.close()
