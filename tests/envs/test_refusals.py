"""What an environment cannot do, it refuses at once, and says what to do instead."""

import gymnasium as gym
import pytest

from mec_env import DynamicEnv
from mec_env.multiagent import parallel_env
from mec_env.sb3 import make_vec_env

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
