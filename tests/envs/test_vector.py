import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common import env_util

from mec_env import Scenario, sb3
from tests.helpers.instances import any_action, is_dynamic


def settings(env_id, actions=()):
    dynamics = {"duration_s": 6} if is_dynamic(env_id) else {}
    scenario = ["mixed", "tiers", "harvest"] if "Suite" in env_id else "mixed"
    return {"scenario": scenario, "num_users": 7} | dynamics | dict(actions)


def many_actions(env, space):
    return any_action(np.random.default_rng(0), space, (230, env.num_envs))


def trajectory(env):
    record = [env.reset(seed=11)]
    for action in many_actions(env, env.single_action_space):
        record.append(env.step(action))
        ended = record[-1][2] | record[-1][3]
        if isinstance(env.single_observation_space, gym.spaces.Box):
            record.append([env.call("action_masks"), env.get_attr("user"), env.get_attr("links")])
        if env.autoreset_mode is AutoresetMode.DISABLED and ended.any():
            record.append(env.reset(options={"reset_mask": ended}))
    return record


def threaded(env_id):
    return trajectory(gym.make_vec(env_id, 5, num_threads=2, **settings(env_id)))


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2, 3, 64])
def test_it_gives_the_single_environments_trajectories(env_id, threads, actions):
    native = gym.make_vec(env_id, 5, num_threads=threads, **settings(env_id, actions))
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    expected = trajectory(
        gym.make_vec(env_id, 5, vectorization_mode="sync", **settings(env_id, actions))
    )
    assert data_equivalence(trajectory(native), expected, exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["SameStep", AutoresetMode.DISABLED])
def test_it_resets_as_gymnasiums_vector_does_in_the_other_modes(env_id, mode, actions):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **settings(env_id, actions))
    sync = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **settings(env_id, actions))
    assert native.metadata["autoreset_mode"] is sync.metadata["autoreset_mode"]
    assert data_equivalence(trajectory(native), trajectory(sync), exact=True)
    assert native.get_attr("instance") == sync.get_attr("instance")
    with pytest.raises(AttributeError, match='vectorization_mode="sync"'):
        native.call("render")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_threads_survive_a_new_process(env_id, method):
    expected = threaded(env_id)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert data_equivalence(pool.apply_async(threaded, [env_id]).get(120), expected, exact=True)


def test_a_partial_reset_leaves_the_others_as_they_were(env_id):
    env = gym.make_vec(env_id, 2, num_threads=2, scenario="default")
    env.reset(seed=0)
    env.step(ones := np.ones(env.action_space.shape, int))
    twin = pickle.loads(pickle.dumps(env))
    given = Scenario().sample(77)
    env.reset(options={"reset_mask": np.array([True, False]), "instance": given})
    assert env.instances == [given, twin.instances[1]]
    assert env.step(ones)[1][1] == twin.step(ones)[1][1]


def test_bad_input_is_refused(env_id):
    env = gym.make_vec(env_id, 2)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())
    with pytest.raises(ValueError, match="seed takes one value or 2"):
        env.reset(seed=[1, 2, 3])
    env.reset()
    with pytest.raises(ValueError, match="action takes"):
        env.step(np.full(env.action_space.shape, 37))


@pytest.mark.slow
def test_the_sb3_adapter_gives_what_sb3s_own_vector_does(env_id, actions):
    ours = sb3.make_vec_env(env_id, 3, seed=4, num_threads=2, **settings(env_id, actions))
    theirs = env_util.make_vec_env(env_id, 3, seed=4, env_kwargs=settings(env_id, actions))
    np.testing.assert_equal(ours.reset(), theirs.reset())
    assert ours.has_attr("action_masks") == theirs.has_attr("action_masks")
    for action in many_actions(ours, ours.action_space):
        got = ours.step(action)
        expected = theirs.step(action)
        for info in (*got[3], *expected[3]):
            info["episode"] = info.get("episode", {}).get("l")
        np.testing.assert_equal(got, expected)
        if ours.has_attr("action_masks"):
            np.testing.assert_equal(
                ours.env_method("action_masks"), theirs.env_method("action_masks")
            )
            assert ours.get_attr("user") == theirs.get_attr("user") == ours.user.tolist()
    assert ours.get_attr("instance", 1) == theirs.get_attr("instance", 1)
