"""The raw observations and actions."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from pettingzoo.test import parallel_api_test

from mec_env import DynamicEnv, SlotsEnv
from mec_env._envs.dynamic.views.raw import HOST_UNITS, USER_UNITS
from mec_env.multiagent import parallel_env
from tests.helpers.cells import NEAR, SEEDS, TWO_CELLS, assert_same
from tests.helpers.playing import WORLDS


@pytest.mark.slow
@given(WORLDS, SEEDS)
@settings(max_examples=30)
def test_equal_places_give_equal_tasks_in_every_form(fields, seed):
    turns = DynamicEnv(raw=True, **fields)
    slots = SlotsEnv(**fields)
    agents = parallel_env("team", dynamic=True, raw=True, **fields)
    places = np.random.default_rng(seed).integers(
        turns.action_space.n, size=(999, fields["num_users"])
    )
    earned = np.zeros(3)
    for env in (turns, slots, agents):
        env.reset(seed=seed)
    while agents.agents:
        now_s = slots.time_s
        row = places[round(slots.time_s * 10)]
        assert_same(slots.state, agents.network_state)
        seen, reward, over, _, _ = slots.step(row)
        earned[:2] += reward, agents.step(dict(zip(agents.agents, row, strict=True)))[1]["user_0"]
        assert seen in slots.observation_space and over == (not agents.agents)
        while turns.time_s == now_s and turns.user >= 0:
            earned[2] += turns.step(row[turns.user])[1]
    np.testing.assert_equal(turns.tasks, slots.tasks)
    np.testing.assert_equal(turns.tasks, agents.tasks)
    assert earned == pytest.approx([earned[0]] * 3, abs=1e-9)


@given(WORLDS, SEEDS)
@settings(max_examples=30)
def test_a_raw_observation_and_its_places_follow_from_the_state(fields, seed):
    env = DynamicEnv(raw=True, **fields)
    generator = np.random.default_rng(seed)
    seen, _ = env.reset(seed=seed)
    while env.user >= 0:
        state = env.state
        values = 10 ** seen.astype(float) - 1
        user = dict(
            zip(USER_UNITS, values[: len(USER_UNITS)] * [*USER_UNITS.values()], strict=True)
        )
        rows = values[len(USER_UNITS) :].reshape(-1, len(HOST_UNITS)) * [*HOST_UNITS.values()]
        hosts = dict(zip(HOST_UNITS, rows.T, strict=True))
        routes = state.routes()
        for name in set(user) & set(state.users._fields) - {"charge_j"}:
            assert user[name] == pytest.approx(getattr(state.users, name)[env.user], 1e-4, 1e-6)
        assert hosts["held"] == pytest.approx(state.hosts.held, abs=1e-4)
        reach_s = routes.upload_s + routes.travel_s
        for host, link in enumerate(env.links[1:-1]):
            there = routes.host == host
            assert env.action_masks()[1 + host] == there.any() == round(hosts["open"][host])
            if there.any():
                [route] = np.flatnonzero(there & (routes.link == link))
                assert reach_s[route] == pytest.approx(reach_s[there].min())
                sinr = 2 ** (routes.rate_bps[route] / 5e6) - 1
                assert hosts["sinr"][host] == pytest.approx(min(sinr, 1e10), 1e-4, 1e-6)
        seen = env.step(generator.integers(env.action_space.n))[0]


def test_a_raw_agent_sees_nothing_of_anothers_task():
    def seen(*others):
        env = parallel_env(dynamic=True, raw=True, **TWO_CELLS)
        tasks = [[0, 0, 1e6, 1e9], *others]
        return env.reset(options={"instance": NEAR, "tasks": tasks})[0]["user_0"], env.state()

    alone = seen()
    together = seen([0, 1, 2e6, 3e9])
    assert (alone[0] == together[0]).all() and (alone[1] != together[1]).any()
    parallel_api_test(parallel_env(scenario="small", dynamic=True, raw=True), num_cycles=100)


@pytest.mark.parametrize(
    "options", [{"raw": True}, {"raw": True, "continuous": True}, {"shaping": False}]
)
def test_the_new_options_keep_the_contract(options):
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario="small", **options)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    action = env.action_space.sample()
    np.testing.assert_equal(env.step(action), twin.step(action))
    with pytest.raises(ValueError, match="candidates does nothing"):
        DynamicEnv(raw=True, candidates=6)
