"""Caps on the paper's power rule: in `evaluate`, from `tune_power`, and in a comparison."""

import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

import baselines
from baselines.benchmark import Results, compare, sweep
from mec_env import Instance, Scenario, evaluate
from tests.helpers.instances import instances


def test_a_cap_takes_the_place_of_the_maximum():
    instance, generator = Scenario.load("mixed").sample(0), np.random.default_rng(0)
    action = baselines.make("greedy").decide(instance)
    caps_w = instance.max_power_w * generator.uniform(0.01, 1, instance.num_users)
    capped = evaluate(instance, action, max_power_w=caps_w)
    weaker = evaluate(Instance(**instance.to_dict() | {"max_power_w": caps_w}), action)
    assert capped.overhead == weaker.overhead != evaluate(instance, action).overhead
    assert (capped.power_w <= caps_w).all()


@pytest.mark.parametrize(
    ("caps_w", "words"),
    [
        (0.2, "to 0.1 W for user 0, not 0.2"),
        ([0.1] * 5 + [1e-12], "for user 5, not 1e-12"),
        (0, "max_power_w takes a positive number"),
        (np.nan, "max_power_w takes"),
        ([0.1, 0.1], "one for each of 6 users"),
    ],
)
def test_a_cap_outside_the_users_range_is_refused(caps_w, words):
    with pytest.raises(ValueError, match=words):
        evaluate(Scenario.load("small").sample(0), [0] * 6, max_power_w=caps_w)


@settings(max_examples=200)
@given(instances(users=12, servers=5, subchannels=2))
def test_tuned_caps_are_never_worse_than_the_rule(instance):
    for name in ("random", "greedy"):
        action = baselines.make(name).decide(instance)
        tuned = evaluate(instance, action, baselines.tune_power(instance, action))
        assert tuned.overhead <= evaluate(instance, action).overhead


@pytest.mark.parametrize("preset", ["default", "mixed"])
def test_scipy_finds_no_better_caps(preset):
    instance = Scenario.load(preset, num_users=14).sample(1)
    action = baselines.make("offload").decide(instance)
    tuned = evaluate(instance, action, baselines.tune_power(instance, action)).overhead

    def overhead(decades):
        return evaluate(instance, action, instance.max_power_w * 10**decades).overhead

    starts = np.random.default_rng(0).uniform(-1, 0, (3, instance.num_users))
    best = min(minimize(overhead, x, bounds=[(-3, 0)] * len(x)).fun for x in starts)
    assert tuned < 1.001 * best < evaluate(instance, action).overhead


def test_tuned_rows_are_marked_and_have_no_gap_to_the_bound(tmp_path):
    names = ["search", "search:power=tuned"]
    results = compare(names, suite="default", instances=8, out=tmp_path)
    rule, tuned = Results.load(tmp_path).summary().values()
    assert tuned["mean_overhead"] < 0.97 * rule["mean_overhead"]
    assert (rule["caps_power"], tuned["caps_power"]) == (False, True)
    saved = json.loads((tmp_path / "results.json").read_text())["policies"]
    assert saved[names[0]]["gap_to_bound"] > 0 and saved[names[1]]["gap_to_bound"] is None
    assert str(results).count("power=tuned *") == 2 and "nan" not in str(results)
    assert "power=tuned *" in str(sweep("num_users", [4], names, "small", instances=2))


def test_a_policy_may_return_caps_and_predict_with_them():
    def quiet(instance):
        return baselines.make("greedy").decide(instance), instance.max_power_w / 2

    results = compare([quiet], "small", instances=1)
    instance = Scenario.load("small").sample(results.instance_seeds[0])
    assert results.policies["quiet"]["overhead"] == evaluate(instance, *quiet(instance)).overhead

    env = gym.make("MEC-HetNet-v0", continuous=True, power=True)
    policy, seen = baselines.make("jcorams", env, power="tuned"), env.reset(seed=0)[0]
    expected = evaluate(env.unwrapped.instance, *policy.decide(env.unwrapped.instance)).overhead
    assert env.step(policy.predict(seen)[0])[-1]["overhead"] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="needs continuous=True, power=True"):
        policy.bound_to(gym.make("MEC-HetNet-v0")).predict(seen)
    with pytest.raises(ValueError, match="not for the dynamic environment"):
        compare("jcorams:power=tuned", dynamic=True)
