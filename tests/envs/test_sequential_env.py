import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from mec_env import Scenario, evaluate
from tests.helpers import reference
from tests.helpers.instances import instances

ID = "mec_env:MEC-HetNet-Sequential-v0"


def started_on(instance, candidates):
    sizes = dict(
        zip(("num_users", "num_servers", "num_subchannels"), instance.gain.shape, strict=True)
    )
    env = gym.make(ID, candidates=candidates, **sizes)
    return env, env.reset(options={"instance": instance})[0]


@given(instances(), st.sampled_from([1, 8, None]), st.integers(0, 999))
def test_rewards_add_up_and_the_end_is_what_evaluate_gives(instance, candidates, seed):
    env = started_on(instance, candidates)[0]
    total = 0
    env.action_space.seed(seed)
    for step in range(instance.num_users):
        _, reward, terminated, truncated, info = env.step(env.action_space.sample())
        total += reward
        assert (terminated, truncated) == (step == instance.num_users - 1, False)
    outcome = evaluate(instance, info["action"])
    local = instance.local_overhead
    assert info["overhead"] == outcome.overhead
    assert (outcome.action == info["action"]).all()
    saved = np.maximum(local - outcome.user_overhead, -local)
    assert total == pytest.approx(saved.sum() / local.mean(), abs=1e-9)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def documented_rows(x, action, user, later):
    """The docstring's table, and the link behind each row."""
    now = evaluate(x, action)
    subchannels = x.num_subchannels
    unit = x.local_overhead.mean()
    heard = np.full(x.gain.shape[1:], x.noise_w)
    free = np.ones(heard.shape, bool)
    load = np.zeros(x.num_servers)
    for other in np.flatnonzero(action):
        server, subchannel = reference.ends(x, action[other])
        heard[:, subchannel] += now.power_w[other] * x.gain[other, :, subchannel]
        free[server, subchannel] = False
        load[server] += 1
    signal = x.max_power_w[:, None, None] * x.gain
    sinr = signal / heard * (free & (load < x.quota)[:, None])
    favourite = {n: reference.ends(x, 1 + sinr[n].argmax()) for n in later if sinr[n].any()}
    context = [np.log10(x.local_overhead[user] / unit), 1 - (len(later) + 1) / x.num_users]

    def paid(n, added):
        quality = x.gain[n][favourite[n]] / (heard + added)[favourite[n]]
        return min(reference.upload_overhead(x, n, x.max_power_w[n], quality), x.local_overhead[n])

    rows = np.zeros((9, 10))
    links = np.zeros(9, int)
    rows[0, 8:] = context
    for rank, index in enumerate(
        np.argsort(-sinr[user].ravel())[: min(8, np.count_nonzero(sinr[user]))]
    ):
        m, s = divmod(index, subchannels)
        gain = (
            now.overhead
            - evaluate(x, np.where(np.arange(x.num_users) == user, 1 + index, action)).overhead
        )
        beside = [
            n for n, (server, subchannel) in favourite.items() if subchannel == s and server != m
        ]
        links[1 + rank] = 1 + index
        rows[1 + rank] = [
            1,
            max(gain, -x.local_overhead[user]) / unit,
            np.log10(1 + sinr[user, m, s]) / 2,
            np.log10(1 + signal[user, m, s] / x.noise_w) / 2,
            load[m] / min(x.quota[m], subchannels),
            np.log10(1 + sinr[later, m, s].max(initial=0)) / 2,
            sum(server == m for server, _ in favourite.values()) / subchannels,
            sum(paid(n, signal[user]) - paid(n, 0) for n in beside) / unit,
            *context,
        ]
    return rows, links


@pytest.mark.parametrize("preset", ["default", "mixed", "crowded"])
def test_order_ranks_masks_and_features_are_as_documented(preset):
    instance = Scenario.load(preset).sample(1)
    rng = np.random.default_rng(0)
    env, seen = started_on(instance, 8)
    order = np.lexsort((-instance.gain.max((1, 2)), -instance.local_overhead))
    action = np.zeros(instance.num_users, int)
    for turn, user in enumerate(order):
        rows, links = documented_rows(instance, action, user, order[turn + 1 :])
        np.testing.assert_allclose(seen.reshape(9, 10), rows, atol=1e-5)
        assert env.unwrapped.action_masks().tolist() == [True, *(links[1:] > 0)]
        rank = rng.integers(9)
        action[user] = links[rank]
        seen, *_, info = env.step(rank)
    assert (info["action"] == action).all()


def test_the_spaces_do_not_depend_on_the_networks_size():
    small, large = (gym.make(ID, scenario=name) for name in ("small", "large"))
    assert small.observation_space == large.observation_space
    assert small.action_space == large.action_space == gym.spaces.Discrete(9)
    assert gym.make(ID, candidates=None).action_space.n == 37


@pytest.mark.parametrize("name", baselines.NAMES)
def test_any_baselines_action_replays_through_user_and_links(name):
    scenario = "small" if name == "exact" else "mixed"
    env = gym.make("MEC-HetNet-Sequential-v0", scenario=scenario, candidates=None)
    for seed in range(3):
        _, info = env.reset(seed=seed)
        inner = env.unwrapped
        action = evaluate(inner.instance, baselines.make(name).decide(inner.instance)).action
        while not info:
            info = env.step(inner.links.tolist().index(action[inner.user]))[-1]
        np.testing.assert_equal(info["action"], action)
        assert inner.user == -1 and not inner.links.any()
