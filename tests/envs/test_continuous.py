"""`continuous=True` and `power=True`. The contract tests cover their spaces too."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test
from stable_baselines3 import SAC, TD3

import baselines
from baselines.benchmark import compare
from mec_env import DynamicEnv, Instance, evaluate
from mec_env.multiagent import parallel_env
from tests.helpers.instances import is_dynamic
from tests.helpers.models import lively, reloaded

POWER = {"continuous": True, "power": True}


def one_hot(action, choices, power):
    """At full power."""
    scores = np.eye(choices)[np.atleast_1d(action)]
    return np.hstack([scores, np.ones((len(scores), int(power)))]).ravel()


def with_power_level(env_id):
    """The suite's actions always have a level for the power, which a control switches on."""
    return {"controls": ["power_w"]} if "Suite" in env_id else {"power": True}


def twin_actions(env_id, env, power):
    """A random action of a discrete environment, and the scores and levels that mean the same."""
    space = env.action_space
    action = space.sample()
    choices = space.nvec[0] if space.shape else space.n
    wait = choices - 1
    # In these two a closed place waits, where scores take the next best.
    if "Suite" in env_id:
        if not env.unwrapped.action_masks()[action[0]]:
            action[0] = wait
        levels = action[1:] / 4 - 1
        return action, np.append(one_hot(action[0], choices, power=False), levels)
    if "Slots" in env_id:
        masks = env.unwrapped.action_masks().reshape(len(action), -1)
        action = np.where(masks[range(len(action)), action], action, wait)
    return action, one_hot(action, choices, power)


@pytest.mark.parametrize("power", [False, True])
def test_a_one_hot_score_gives_the_discrete_trajectory(env_id, power):
    settings = with_power_level(env_id) if power else {}
    box = gym.make(env_id, scenario="mixed", continuous=True, **settings)
    settings.pop("power", None)
    discrete = gym.make(env_id, scenario="mixed", **settings)
    assert data_equivalence(box.reset(seed=1), discrete.reset(seed=1), exact=True)
    discrete.action_space.seed(0)
    for _ in range(300):
        action, scores = twin_actions(env_id, discrete, power)
        result = discrete.step(action)
        *ours, info = box.step(scores)
        assert data_equivalence((*ours, {key: info[key] for key in result[-1]}), result, exact=True)
        if result[2] or result[3]:
            assert data_equivalence(box.reset(), discrete.reset(), exact=True)


@pytest.mark.parametrize("dynamic", [False, True])
def test_agents_take_scores_and_levels_too(dynamic):
    make = partial(parallel_env, dynamic=dynamic, scenario="small")
    parallel_api_test(make(**POWER), 50)
    parallel_seed_test(partial(make, **POWER))
    discrete = make()
    box = make(**POWER)
    generator = np.random.default_rng(0)
    discrete.reset(seed=0)
    box.reset(seed=0)
    choices = discrete.action_space(discrete.agents[0]).n
    for _ in range(20):
        actions = {agent: generator.integers(choices) for agent in discrete.agents}
        scores = {agent: one_hot(action, choices, True) for agent, action in actions.items()}
        assert data_equivalence(box.step(scores)[:4], discrete.step(actions)[:4], exact=True)


def test_the_best_score_among_those_that_exist_is_taken():
    env = gym.make("MEC-HetNet-Sequential-v0", num_users=1, num_servers=1, continuous=True)
    env.reset(seed=0)
    links = env.unwrapped.links
    assert links[4] and not links[5]
    assert env.step(np.linspace(-1, 1, 9))[-1]["action"] == links[4]


@pytest.mark.parametrize(("level", "share"), [(1, 1), (1.2, 1), (1 / 3, 0.1), (-1, 1e-3)])
def test_a_level_caps_the_power_evenly_in_decibels(static_id, level, share):
    instance = Instance(gain=[[[1e-11]]], max_power_w=0.2)
    size = {"num_users": 1, "num_servers": 1, "num_subchannels": 1}
    env = gym.make(static_id, **size, **POWER, **{"candidates": 1} if "Seq" in static_id else {})
    env.reset(options={"instance": instance})
    expected = evaluate(instance, [1], max_power_w=0.2 * share)
    info = env.step([0, 1, level])[-1]
    assert info["max_power_w"] == pytest.approx(expected.power_w) == [0.2 * share]
    assert info["overhead"] == pytest.approx(expected.overhead)

    dynamic = DynamicEnv(candidates=1, deadline_s=1e3, **size, **POWER)
    tasks = [[0, 0, 3.36e6, 1e9], [900, 0, 3.36e6, 1e9]]
    dynamic.reset(options={"instance": instance, "tasks": tasks})
    dynamic.step([0, 1, 0, level])
    dynamic.step([0, 1, 0, 1])
    uncapped = evaluate(instance, [1]).overhead
    assert dynamic.tasks["overhead"] == pytest.approx([expected.overhead, uncapped])


def test_caps_are_charged_as_evaluate_does_and_never_reach_the_next_period(static_id):
    env = gym.make(static_id, scenario="mixed", **POWER)
    twin = gym.make(static_id, scenario="mixed")
    env.action_space.seed(0)
    _, info = env.reset(seed=0)
    instance = env.unwrapped.instance
    while not info:
        *_, info = env.step(env.action_space.sample())
    assert (info["max_power_w"] < instance.max_power_w).all()
    paid = evaluate(instance, info["action"], info["max_power_w"]).overhead
    assert info["overhead"] == pytest.approx(paid)
    assert (env.unwrapped.instance.max_power_w == instance.max_power_w).all()
    assert data_equivalence(env.reset(seed=1), twin.reset(seed=1), exact=True)


def test_bad_input_is_refused_and_changes_nothing(env_id):
    if "Suite" in env_id:
        refusal = "'power'"  # It has no such argument.
        last_level = "a level for priority"
    else:
        refusal = "power=True needs continuous=True"
        last_level = "scores and a power level"
    with pytest.raises(ValueError, match=refusal):
        gym.make(env_id, power=True)
    settings = {"scenario": "default", "continuous": True} | with_power_level(env_id)
    env = gym.make(env_id, **settings)
    twin = gym.make(env_id, **settings)
    env.reset(seed=0)
    twin.reset(seed=0)
    good = np.linspace(-1, 0, env.action_space.shape[0])
    with pytest.raises(ValueError, match=r"action takes a finite number.*nan"):
        env.step(np.append(good[1:], np.nan))
    with pytest.raises(ValueError, match=f"{last_level} for each user who chooses"):
        env.step(good[1:])
    assert data_equivalence(env.step(good), twin.step(good), exact=True)
    with pytest.warns(UserWarning, match="far outside"):
        env.step(100 * good)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "power"), [(TD3, False), (SAC, True)])
def test_compare_scores_a_model_as_a_rollout_by_hand_does(env_id, algorithm, power, tmp_path):
    dynamic = {"duration_s": 3} if is_dynamic(env_id) else {}
    settings = dynamic | (with_power_level(env_id) if power else {})
    env = gym.make(env_id, scenario="small", continuous=True, **settings)
    caps_power = settings.pop("power", False)
    kind = "MlpPolicy" if env.observation_space.shape else "MultiInputPolicy"
    model = lively(algorithm(kind, env, buffer_size=9, policy_kwargs={"net_arch": [8]}, seed=0))
    policies = {"live": model, "loaded": reloaded(model, tmp_path)}
    policies["agent"] = baselines.from_agent(model, env)
    results = compare(policies, "small", instances=4, dynamic=settings or False)
    expected = []
    for seed in results.instance_seeds:
        seen, info = env.reset(seed=seed)
        while "overhead" not in info:
            seen, *_, info = env.step(model.predict(seen, deterministic=True)[0])
        expected.append(info.get("mean_overhead", info["overhead"]))
    for name, row in results.summary().items():
        # A power level is a float32, which a network rounds otherwise in a batch.
        assert results.policies[name]["overhead"] == pytest.approx(expected, rel=1e-6), name
        assert row["caps_power"] == caps_power
