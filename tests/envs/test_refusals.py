"""What an environment cannot do, it refuses at once, and says what to do instead."""

import gymnasium as gym
import pytest
from mo_gymnasium.wrappers.vector import MOSyncVectorEnv

from mec_env import ConstraintCost, Decision, DynamicEnv, VectorReward
from mec_env.multiagent import parallel_env
from mec_env.sb3 import make_vec_env
from tests.helpers.cells import near

DYNAMIC = "MEC-HetNet-Dynamic-v0"


@pytest.mark.parametrize(
    "change",
    [
        lambda *setting: gym.make(DYNAMIC).set_wrapper_attr(*setting),
        lambda *setting: gym.make("MEC-HetNet-v0").set_wrapper_attr(*setting),
        lambda *setting: setattr(gym.make(DYNAMIC).unwrapped, *setting),
        lambda *setting: setattr(gym.make_vec(DYNAMIC, 2), *setting),
        lambda *setting: gym.make_vec(DYNAMIC, 2, "sync").set_attr(*setting),
        lambda *setting: make_vec_env(DYNAMIC, 2).set_attr(*setting),
        lambda *setting: make_vec_env(DYNAMIC, 2).env_method("set_wrapper_attr", *setting),
        lambda *setting: setattr(parallel_env(dynamic=True), *setting),
    ],
)
@pytest.mark.parametrize("setting", [("arrival_rate_hz", 0.2), ("num_users", 3)])
def test_a_setting_cannot_be_changed_in_silence(change, setting):
    with pytest.raises(AttributeError, match=f"make another with {setting[0]}={setting[1]}"):
        change(*setting)


def test_other_attributes_and_a_subclasss_own_are_set():
    class Mine(DynamicEnv):
        def __init__(self):
            super().__init__()
            self.num_users = 36

    env = gym.wrappers.PassiveEnvChecker(Mine())
    env.set_wrapper_attr("num_users", 5)
    env.set_wrapper_attr("note", "a")
    assert (env.unwrapped.num_users, env.note) == (5, "a")


def test_a_vector_too_large_to_hold(env_id):
    with pytest.raises(ValueError, match="num_envs is 1,000,000,000, and a vector"):
        gym.make_vec(env_id, 10**9)


@pytest.mark.parametrize("fields", [{"share": 1e-300, "priority": 1e-200}, {"priority": 1e-320}])
def test_a_control_so_small_that_its_claim_would_vanish(fields):
    with pytest.raises(ValueError, match="takes a number from 1e-100"):
        near([0, 0], controls="share,priority").step(Decision(1, **fields))


def test_the_smallest_controls_that_are_taken_end_their_task():
    env = near([0, 0], controls="share,priority")
    *_, over, _, info = env.step(Decision(1, share=1e-100, priority=1e-100))
    assert (over, info["latency_s"]) == (True, pytest.approx(1.0))


def test_the_vectors_that_the_reward_wrappers_advise_work():
    with pytest.raises(TypeError, match="MOSyncVectorEnv"):
        VectorReward(gym.make_vec(DYNAMIC, 2))
    with pytest.raises(TypeError, match='"sync"'):
        ConstraintCost(gym.make_vec(DYNAMIC, 2))
    many = MOSyncVectorEnv([lambda: VectorReward(gym.make(DYNAMIC))] * 2)
    costed = gym.make_vec(DYNAMIC, 2, "sync", wrappers=[ConstraintCost])
    many.reset(seed=0)
    costed.reset(seed=0)
    assert many.step([0, 0])[1].shape == (2, 3)
    assert costed.step([0, 0])[4]["cost"].tolist() == [0, 0]
