"""What release 0.3 pickled, even in mid-episode, goes on as it did there. Never edit one."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.benchmark import compare
from mec_env import Scenario
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v3-pickles"
with np.load(STORED / "what-followed.npz") as stored:
    FOLLOWED = dict(stored)


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pkl").read_bytes())


def action_at(step, space):
    if isinstance(space, gym.spaces.Box):
        angles = np.arange(np.prod(space.shape)) * (step + 1.0) + step
        return np.cos(angles).reshape(space.shape).astype(np.float32)
    return np.full(space.shape, step % 5)[()]


@pytest.mark.parametrize("name", ["candidates", "raw", "vector", "slots", "slots-vector"])
def test_an_episode_goes_on_and_so_do_the_next(name):
    env = pickle.loads(pickle.dumps(unpickled(name)))
    for step, expected in enumerate(FOLLOWED[name], 14):
        seen, reward, terminated, *_ = env.step(action_at(step, env.action_space))
        weighted = seen.ravel().astype(float) @ np.cos(np.arange(seen.size))
        assert [np.sum(reward), weighted] == pytest.approx(expected, abs=1e-5)
        if terminated is True:
            env.reset()


def test_agents_go_on():
    env = unpickled("agents")
    for step, expected in enumerate(FOLLOWED["agents"], 8):
        rewards = env.step(dict.fromkeys(env.agents, step % 5))[1]
        assert list(rewards.values()) == pytest.approx(expected)
    assert not env.agents


def test_an_environment_that_was_never_reset():
    stored = unpickled("unstarted")
    new = gym.make("MEC-HetNet-Dynamic-v0", scenario=stored.unwrapped.scenario)
    assert (stored.reset(seed=1)[0] == new.reset(seed=1)[0]).all()


def test_a_state_its_routes_and_a_decision():
    state, routes, decision = unpickled("state")
    now = unpickled("candidates").unwrapped.state
    for again in (state.routes(), now.routes()):
        np.testing.assert_allclose(again, routes)
    assert len(routes.link) > 0
    assert (decision.link, decision.host, decision.share) == (3, 1, 0.5)


@pytest.mark.parametrize("dynamic", [False, True])
def test_policies_score_as_new_ones(dynamic):
    stored = unpickled("policies" if dynamic else "static-policies")
    scenario = Scenario.load("steady", dynamics={"duration_s": 1}) if dynamic else Scenario()
    new = {name: baselines.make(name, scenario) for name in stored}
    then, now = (compare(each, scenario, dynamic=dynamic, instances=2) for each in (stored, new))
    for name in stored:
        assert (then.policies[name]["overhead"] == now.policies[name]["overhead"]).all()
