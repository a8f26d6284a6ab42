"""`tuned` and `generalist` as policies."""

import gymnasium as gym
import pytest

import baselines
from baselines.benchmark import compare
from tests.helpers.brief import BRIEF


@pytest.mark.parametrize("name", ["tuned", "generalist"])
def test_prices_of_another_scenario_are_never_taken_in_silence(name):
    slower = BRIEF | {"arrival_rate_hz": 0.5}
    with pytest.warns(UserWarning, match="those of rush, which differs in arrival_rate_hz"):
        guessed = compare({"it": name}, "rush", dynamic=slower, instances=1)
    chosen = compare({"it": f"{name}:task=rush"}, "rush", dynamic=slower, instances=1)
    assert guessed.policies["it"]["overhead"] == chosen.policies["it"]["overhead"]


@pytest.mark.parametrize("task", ["tiers", "split"])
def test_the_generalist_plays_through_the_environment_as_it_is_scored(task):
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario=task, candidates=None, **BRIEF)
    results = compare("generalist", env, instances=1)
    policy, (seen, info) = baselines.make("generalist", env), env.reset(seed=10**12)
    while not info:
        seen, *_, info = env.step(policy.predict(seen)[0])
    assert info["mean_overhead"] == pytest.approx(results.policies["generalist"]["overhead"][0])
    assert results.summary()["generalist"]["work_local" if task == "split" else "work_cloud"] > 0
