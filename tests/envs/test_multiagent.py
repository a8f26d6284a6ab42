import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from mec_env import evaluate
from mec_env.multiagent import parallel_env


def test_pettingzoos_own_tests_pass():
    parallel_api_test(parallel_env(scenario="small"), num_cycles=150)
    parallel_seed_test(lambda: parallel_env(scenario="small"))


@pytest.mark.parametrize("reward", ["own", "team"])
def test_the_same_choices_cost_the_same_as_in_the_joint_environment(reward):
    env = parallel_env(reward, 5, scenario="mixed")
    joint = gym.make("MEC-HetNet-v0", scenario="mixed")
    env.reset(seed=3)
    joint.reset(seed=3)
    joint.action_space.seed(0)
    for _ in range(5):
        instance = env.instance
        action = joint.action_space.sample()
        seen, rewards, _, _, infos = env.step(dict(zip(env.agents, action, strict=True)))
        whole, shared, _, _, info = joint.step(action)
        outcome = evaluate(instance, action)
        own = np.maximum(1 - outcome.user_overhead / instance.local_overhead, -1)
        np.testing.assert_allclose(
            list(rewards.values()), own if reward == "own" else shared, atol=1e-12
        )
        assert infos["user_7"] == info | {
            "user_overhead": outcome.user_overhead[7],
            "action": outcome.action[7],
        }
        np.testing.assert_equal(seen["user_7"]["channels"], whole["channels"].reshape(36, -1)[7])
        assert seen["user_7"] in env.observation_space("user_7")
        assert env.state() in env.state_space
    assert not env.agents


def test_servers_broadcast_the_last_period():
    env = parallel_env(num_users=2, num_servers=2, num_subchannels=2)
    assert not env.reset(seed=0)[0]["user_1"]["interference"].any()
    instance = env.instance
    seen = env.step({"user_0": 2, "user_1": 0})[0]["user_1"]
    heard = evaluate(instance, [2, 0]).power_w[0] * instance.gain[0, 1, 1] / instance.noise_w
    assert seen["busy"].tolist() == [0, 1, 0, 0]
    np.testing.assert_allclose(seen["interference"], [0, 0, 0, np.log10(1 + heard) / 4], rtol=1e-6)
    with pytest.raises(ValueError, match="check user_1"):
        env.step({"user_0": 0})


def test_a_flat_observation_is_gymnasiums_flattening_of_the_parts():
    flat = parallel_env(scenario="small", flat=True)
    parts = parallel_env(scenario="small")
    parallel_api_test(flat, num_cycles=3)
    for env in (flat, parts):
        env.reset(seed=0)
    seen, whole = (env.step(dict.fromkeys(env.agents, 1))[0]["user_2"] for env in (flat, parts))
    np.testing.assert_equal(seen, gym.spaces.flatten(parts.observation_space("user_2"), whole))
