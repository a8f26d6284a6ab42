"""`State` out and `Decision` in."""

import copy
import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_env import WAIT, Decision, DynamicEnv, DynamicVectorEnv, SlotsEnv
from mec_env.multiagent import parallel_env
from tests.helpers.cells import SEEDS, assert_same, near
from tests.helpers.playing import WORLDS, any_decision


def test_a_state_by_hand():
    env = near((0, 0), (0, 1), (0.05, 1), (0.3, 2))
    first = env.state
    assert (first.time_s, first.user, first.asked.tolist()) == (0, 0, [True, False, False])
    rate_bps = 5e6 * np.log2(1 + 0.1 * 1e-9 / 1e-13)
    assert np.ravel(first.routes()) == pytest.approx([1, 0, 0, rate_bps, 3.36e6 / rate_bps, 0])
    env.step(Decision(1))
    assert env.state.sender.tolist() == [[0], [-1]] and env.state.routes().link.tolist() == [2]
    env.step(Decision(0))
    state = env.state
    upload_s = 3.36e6 / rate_bps
    left = 1e9 - 4e9 * (0.1 - upload_s)
    assert [state.stages[k] for k in state.tasks.stage] == ["running", "local", "waiting"]
    assert state.tasks.cycles_left == pytest.approx([left, 0.9e9, 1e9])
    assert state.tasks.host.tolist() == [0, -1, -1] and state.hosts.held.tolist() == [1, 0]
    assert state.hosts.work_cycles == pytest.approx([left, 0])
    assert state.users.local_wait_s == pytest.approx([0, 0.9, 0])
    assert state.users.left_s == pytest.approx([0, 3.95, 0])
    assert state.accrued.latency_s == pytest.approx([0.1, 0.15, 0])
    assert state.accrued.energy_j == pytest.approx([0.1 * upload_s, 5, 0])
    assert first.sender.max() == -1 and first.users.waiting.tolist() == [1, 1, 0]


@pytest.mark.slow
@given(WORLDS, SEEDS, st.integers(1, 25))
@settings(max_examples=30)
def test_changing_the_future_changes_no_earlier_state(fields, seed, slots):
    def states(tasks):
        env = DynamicEnv(**fields)
        generator = np.random.default_rng(0)
        seen = []
        env.reset(seed=seed, options={"tasks": tasks})
        while env.time_s < slots / 10 - 0.01:
            seen.append(env.state)
            env.step(any_decision(generator, env))
        return seen

    generator = np.random.default_rng(seed)
    rows = generator.uniform([0, 0, 1e5, 1e8], [3, fields["num_users"], 5e6, 2e9], (40, 4))
    rows[:, 1] = rows[:, 1] // 1
    rows[0, 0] = 3
    other = np.vstack([rows[rows[:, 0] < slots / 10], [slots / 10, 0, 9e6, 9e9]])
    for first, second in zip(states(rows), states(other), strict=True):
        assert_same(first, second)


@pytest.mark.slow
@given(WORLDS, SEEDS)
@settings(max_examples=15)
def test_a_vectors_state_and_decisions_are_a_single_environments(fields, seed):
    vector = DynamicVectorEnv(3, **fields)
    singles = [DynamicEnv(**fields) for _ in range(3)]
    vector.reset(seed=seed)
    generator = np.random.default_rng(0)
    over = [False] * 3
    for i, env in enumerate(singles):
        env.reset(seed=seed + i)
    for _ in range(40):
        state = vector.state
        decisions = [any_decision(generator, env) for env in singles]
        for i, env in enumerate(singles):
            assert_same(state[i], env.state)
            np.testing.assert_allclose(state.rates_bps()[i], env.state.rates_bps())
        rewards = vector.step(Decision(*zip(*map(dataclasses.astuple, decisions), strict=True)))[1]
        for i, env in enumerate(singles):
            _, reward, over[i], *_ = (env.reset(), 0, False) if over[i] else env.step(decisions[i])
            assert reward == rewards[i]


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision(3), "link from 1 to 2, not 3"),
        (Decision(-2), "link takes WAIT"),
        (Decision(1.0), "link takes integers"),
        (Decision(None), "link takes integers"),
        (Decision([1, 1]), "takes one value"),
        (Decision(1), "link 1 is in use"),
        (Decision(2, 0), "there is no backhaul"),
        (Decision(2, -1), "host takes None, or 0 to 1, not -1"),
        (Decision(0, 1), "stays local takes no host"),
        (Decision(2, share=0.5), 'needs controls=\\["share"\\]'),
        (Decision(0, local_hz=np.nan), "needs controls"),
    ],
)
def test_a_decision_that_is_not_allowed_says_why_and_changes_nothing(decision, message):
    env = near((0, 0), (0, 1))
    with pytest.raises(ValueError, match="no gain on link 2"):
        env.step(Decision(2))
    env.step(Decision(1))
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=message):
        env.step(decision)
    np.testing.assert_equal(env.step(1), twin.step(1))


def test_a_full_host_is_refused():
    env = near((0, 0), (0.1, 1))
    env.step(Decision(1))
    with pytest.raises(ValueError, match="user 1 is not allowed: its host is at its quota"):
        env.step(Decision(1))


def test_among_many_decisions_a_lost_link_is_settled_as_for_actions():
    slots = near((0, 0), (0, 1), kind=SlotsEnv)
    with pytest.raises(ValueError, match=r"takes shape \(3,\)"):
        slots.step(Decision(1))
    slots.step(Decision([1, 1, 99]))  # Nobody asks the last.
    assert slots.tasks["link"].tolist() == [1, 0] and slots.state.asked.tolist() == [0, 1, 0]
    agents = near((0, 0), (0, 1), kind=lambda **fields: parallel_env(dynamic=True, **fields))
    twin = agents.fork(0)
    agents.step({"user_0": Decision(1), "user_1": Decision(1), "user_2": 0})
    twin.step(Decision([1, 1, WAIT]))
    assert agents.tasks["link"].tolist() == twin.tasks["link"][:2].tolist() == [0, 1]
