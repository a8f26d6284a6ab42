"""A fork keeps the present and draws its own future."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_env import WAIT, Decision, DynamicEnv, SlotsEnv
from tests.helpers.cells import SEEDS, assert_same, near
from tests.helpers.playing import WORLDS, any_decision, finished


@pytest.mark.slow
@given(WORLDS, SEEDS, st.booleans())
@settings(max_examples=30)
def test_a_fork_keeps_the_present_and_leaves_its_parent_alone(fields, seed, raw):
    env = DynamicEnv(raw=raw, **fields)
    generator = np.random.default_rng(seed)
    env.reset(seed=seed)
    while env.user >= 0 and env.time_s < 1:
        env.step(any_decision(generator, env))
    twin = copy.deepcopy(env)
    forks = [env.fork(1), env.fork(1).fork(2), env.fork(2)]
    past = env.tasks
    for fork in forks:
        assert_same(fork.state, env.state)
    ends = [finished(played) for played in (*forks, env, twin)]
    np.testing.assert_equal(ends[1], ends[2])
    np.testing.assert_equal(ends[3], ends[4])
    np.testing.assert_equal(ends[0]["cycles"][: len(past["user"])], past["cycles"])
    assert not np.isnan(ends[0]["overhead"]).any()


def test_a_fork_knows_nothing_of_the_true_future():
    forks = [near((0, 0), (later_s, 1), duration_s=2).fork(5) for later_s in (0.5, 9)]
    np.testing.assert_equal(*map(finished, forks))
    env = DynamicEnv(scenario="small")
    env.reset(seed=5)
    fork = env.fork(5)
    assert len(finished(fork)["user"]) != len(finished(env)["user"])
    assert (fork.reset()[0] != env.reset()[0]).any()


@pytest.mark.parametrize("burst_s", [None, 1.0])
def test_forks_have_the_law_of_arrivals(burst_s):
    """Given who just had a task, and who had none, the next second is as in the true future."""
    env = SlotsEnv(
        num_users=500,
        num_servers=1,
        num_subchannels=1,
        duration_s=2,
        burst_s=burst_s,
        arrival_rate_hz=2,
        cycles={"uniform": [1e6, 3e6]},
    )
    counts = np.zeros((2, 3))
    for seed in range(30):
        env.reset(seed=seed)
        while env.time_s < 0.95:
            env.step(Decision(0))
        groups = np.isin(range(500), env.tasks["user"]) + env.state.asked.astype(int)
        for row, tasks in zip(counts, map(finished, (env.fork(seed), env)), strict=True):
            row += np.bincount(groups[tasks["user"][tasks["arrival_s"] > 1.05]])
            assert tasks["cycles"].mean() == pytest.approx(2e6, rel=0.03)
    assert (abs(counts[0] - counts[1]) < 3.5 * np.sqrt(3 * counts[1])).all()


def test_forks_have_the_law_of_fading():
    fields = {"scenario": "small", "speed_mps": 0, "arrival_rate_hz": 10, "duration_s": 1}
    env = SlotsEnv(coherence_s=0.2, **fields)
    flat = SlotsEnv(fading="none", **fields)
    for made in (env, flat):
        made.reset(seed=0)
    powers = []
    for fork in map(env.fork, range(1500)):
        fork.step(Decision(WAIT))
        powers.append(fork.state.gain / flat.state.gain)
    kept = np.exp(-2 * 0.1 / 0.2)
    now = env.state.gain / flat.state.gain
    np.testing.assert_allclose(np.mean(powers, 0), kept * now + 1 - kept, rtol=0.1)
    variance = (1 - kept) ** 2 + 2 * kept * (1 - kept) * now
    assert np.var(powers, 0).mean() == pytest.approx(variance.mean(), rel=0.05)
