from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.benchmark import compare
from mec_env import Instance, Scenario, evaluate
from tests.helpers import reference
from tests.helpers.instances import instances

PAPERS = ["local", "offload", "random", "jcorams", "hoda", "hjtora", "greedy"]


def overhead(instance, action):
    return evaluate(instance, action).overhead


def moved(action, user, link):
    """The action with this user on this link, and the link's holder local."""
    changed = np.where(action == link, 0, action)
    changed[user] = link
    return changed


def neighbours(instance, action):
    """hJTORA's moves in its order: removals, then exchanges."""
    users, links = range(instance.num_users), range(1, 1 + instance.gain[0].size)
    for user, link in [(user, 0) for user in users] + [
        (user, link) for user in users for link in links
    ]:
        changed = moved(action, user, link)
        if (evaluate(instance, changed).action == changed).all():
            yield changed


@settings(max_examples=30)
@given(st.sampled_from(["small", "default", "mixed", "paper"]), st.integers(0, 2**32))
def test_predict_agrees_with_decide(preset, seed):
    env = gym.make("MEC-HetNet-v0", scenario=preset, num_users=12)
    observation, _ = env.reset(seed=seed)
    for name in PAPERS:
        predicted, state = baselines.make(name, env).predict(observation)
        assert predicted.tolist() == baselines.make(name).decide(env.unwrapped.instance).tolist()
        assert predicted in env.action_space and state is None


@pytest.mark.parametrize("name", baselines.NAMES)
def test_predict_takes_a_batch(name):
    env = gym.make_vec("MEC-HetNet-v0", 3, scenario="small")
    actions, _ = baselines.make(name, env).predict(env.reset(seed=0)[0])
    assert actions.tolist() == [a.tolist() for a in map(baselines.make(name).decide, env.instances)]


@pytest.mark.parametrize("name", baselines.NAMES)
def test_every_policy_copes_with_links_that_carry_nothing(name):
    instance = Instance(
        gain=np.resize([0, 0, 1e-10, 0, 0, 0, 0], (4, 2, 2)), time_weight=[0, 1, 0.5, 0]
    )
    paid = overhead(instance, baselines.make(name).decide(instance))
    assert paid <= instance.local_overhead.sum() or name in ("random", "offload")
    assert 0 < baselines.lower_bound(instance) <= paid


@settings(max_examples=150)
@given(instances(users=8))
def test_hjtora_ends_with_no_improving_move(instance):
    action = baselines.make("hjtora").decide(instance)
    best = min(overhead(instance, other) for other in neighbours(instance, action))
    assert best >= overhead(instance, action) * (1 - 1.001e-6)


@pytest.mark.parametrize("preset", ["default", "mixed"])
@pytest.mark.parametrize("seed", range(4))
def test_hjtoras_screen_changes_none_of_its_moves(preset, seed):
    instance = Scenario.load(preset, num_users=10, num_servers=5, num_subchannels=2).sample(seed)
    action = min(neighbours(instance, np.zeros(10, int)), key=lambda one: overhead(instance, one))
    while True:
        target = overhead(instance, action) * (1 - 1e-6)
        better = (one for one in neighbours(instance, action) if overhead(instance, one) < target)
        if (step := next(better, None)) is None:
            break
        action = step
    assert baselines.make("hjtora").decide(instance).tolist() == action.tolist()


@given(instances())
def test_hoda_keeps_to_the_strongest_cell_and_ignores_interference(instance):
    action = baselines.make("hoda").decide(instance)
    assert (action == baselines.make("hoda").decide(replace(instance, interference=False))).all()
    assert (evaluate(instance, action).action == action).all()
    for user in np.flatnonzero(action):
        assert reference.ends(instance, action[user])[0] == instance.gain[user].mean(1).argmax()


def test_hoda_serves_those_who_gain_most_while_that_pays():
    instance = Instance(gain=np.full((4, 1, 4), 1e-9), local_hz=[0.5e9, 1e9, 0.8e9, 0.5e9])
    for changes, served in [
        ({}, [0, 1, 2, 3]),
        ({"quota": 2}, [1, 2]),
        ({"server_hz": 0.8e9}, [1, 2]),
    ]:
        action = baselines.make("hoda").decide(replace(instance, **changes))
        assert np.flatnonzero(action).tolist() == served


@pytest.mark.parametrize("preset", ["small", "mixed"])
def test_greedy_takes_the_best_marginal_gain_in_turn(preset):
    instance = Scenario.load(preset).sample(2)
    action = np.zeros(instance.num_users, int)
    for user in np.lexsort((-instance.gain.max((1, 2)), -instance.local_overhead)):
        free = [link for link in range(1 + instance.gain[0].size) if not link or link not in action]
        choices = [moved(action, user, link) for link in free]
        legal = [one for one in choices if (evaluate(instance, one).action == one).all()]
        action = min(legal, key=lambda one: overhead(instance, one))
    assert baselines.make("greedy").decide(instance).tolist() == action.tolist()


@given(instances(), st.sampled_from(["random", "offload", "hjtora"]), st.sampled_from([0, 3, 500]))
def test_search_is_never_worse_than_its_start(instance, name, moves):
    start = baselines.make(name).decide(instance)
    action = baselines.make("search", moves=moves, start=start).decide(instance)
    assert overhead(instance, action) <= overhead(instance, start) * (1 + 1e-12)
    assert (evaluate(instance, action).action == action).all()


def test_a_seed_fixes_search():
    instance, policy = Scenario().sample(0), baselines.make("search", moves=2000, start="jcorams")
    assert (policy.decide(instance) == policy.decide(instance)).all()
    other = baselines.make("search", moves=2000, start="jcorams", seed=1)
    assert (policy.decide(instance) != other.decide(instance)).any()


@pytest.mark.slow
def test_search_is_far_ahead_of_jcorams_and_soon_ahead_of_hjtora():
    summary = compare(["jcorams", "hjtora", "search", "search:moves=3000"], seed=5).summary()
    mean = {name: row["mean_overhead"] for name, row in summary.items()}
    assert mean["search"] <= 0.745 * mean["jcorams"]
    assert mean["search:moves=3000"] < mean["hjtora"]


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="unknown policy 'jcoram'; did you mean 'jcorams'"):
        baselines.make("jcoram")
    with pytest.raises(ValueError, match="did you mean 'moves'"):
        baselines.make("search", move=3)
    observation, _ = gym.make("MEC-HetNet-v0").reset()
    with pytest.raises(ValueError, match="predict needs the scenario"):
        baselines.make("jcorams").predict(observation)
    with pytest.raises(ValueError, match="channels has shape"):
        baselines.make("jcorams", "small").predict(observation)
