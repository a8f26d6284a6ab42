"""`rollout`, the planner."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.benchmark import compare

ID = "MEC-HetNet-Dynamic-v0"
FEW = {"num_users": 8, "num_servers": 3, "num_subchannels": 2, "duration_s": 2}
QUICK = {"futures": 6, "horizon_s": 0.4}
TRACKS = {"user": np.arange(16) // 2, "time_s": [0, 9] * 8}
TRACKS |= {"x_m": np.arange(16) * 15, "y_m": np.arange(16) % 3 * 90}
WIDE = {"cloud_hz": 1e10, "scheduler": "fcfs", "battery_j": 2, "burst_s": 1}
WIDE |= {"controls": ["share", "local_hz", "power_w", "priority"]}


def choices_in_this_slot(env, name, **options):
    policy, choices = baselines.make(name, env, task="steady", **options), []
    now_s, is_over = env.state.time_s, False
    while not is_over and env.state.time_s == now_s:
        choices.append(policy.predict(len(choices))[0])
        is_over = any(env.step(choices[-1])[2:4])
    return choices


@pytest.mark.parametrize(
    "settings", [{}, WIDE, {"tracks": TRACKS}], ids=["plain", "wide", "tracks"]
)
def test_changing_the_true_future_changes_no_choice(settings):
    env = gym.make(ID, candidates=None, arrival_rate_hz=3, **FEW, **settings).unwrapped
    env.reset(seed=1)
    heeds_its_own_futures = False
    for seed in range(10):
        other, reseeded = env.fork(seed), env.fork(seed)
        choices = choices_in_this_slot(env, "rollout", **QUICK)
        assert choices_in_this_slot(other, "rollout", **QUICK) == choices
        assert (other.state.gain != env.state.gain).any()
        heeds_its_own_futures |= (
            choices_in_this_slot(reseeded, "rollout", seed=1, **QUICK) != choices
        )
    assert heeds_its_own_futures


def test_changing_the_rest_of_a_trace_changes_no_choice():
    def early_choices(late_cycles, late_s):
        rng = np.random.default_rng(0)
        trace = {"arrival_s": np.append(np.arange(30) * 0.05, np.full(10, late_s))}
        trace |= {"user": rng.integers(8, size=40), "input_bits": np.full(40, 2e6)}
        trace["cycles"] = np.append(rng.uniform(2e8, 1e9, 30), np.full(10, late_cycles))
        env = gym.make(ID, tasks=trace, num_users=8, num_servers=3).unwrapped
        env.reset(seed=0)
        choices = []
        while env.state.time_s < 1.55:
            choices += choices_in_this_slot(env, "rollout", **QUICK)
        return choices

    assert early_choices(1e7, 1.6) == early_choices(5e9, 1.9)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["tuned", "greedy"])
def test_it_beats_its_rule(rule):
    env = gym.make(ID, arrival_rate_hz=1.5, **FEW | {"duration_s": 5})
    own = "tuned:task=steady" if rule == "tuned" else rule
    policies = {"rule": own, "it": f"rollout:rule={rule}:task=steady:futures=24"}
    scores = compare(policies, env, instances=4, seed=1).policies
    assert scores["it"]["overhead"].mean() < 0.97 * scores["rule"]["overhead"].mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "settings"), [("tuned", WIDE), ("generalist", {}), ("nearest", WIDE), ("jcorams", {})]
)
def test_it_plays_through_the_environment_as_it_is_scored(rule, settings):
    env = gym.make(ID, candidates=None, **FEW, **settings)
    policy = baselines.make("rollout", env, rule=rule, task="tiers", **QUICK)
    scores = compare({"it": policy}, env, instances=2).policies["it"]["overhead"]
    seen, info = env.reset(seed=10**12 + 1)
    while not info:
        seen, *_, info = env.step(policy.predict(seen)[0])
    assert info["mean_overhead"] == pytest.approx(scores[1])


@pytest.mark.parametrize(
    "option", [{"futures": 0}, {"horizon_s": -1}, {"rule": "rollout"}, {"rule": "best"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        baselines.make("rollout", "steady", **option)


def test_prices_of_another_scenario_are_never_taken_in_silence():
    with pytest.warns(UserWarning, match="rollout has no prices for this scenario"):
        baselines.make("rollout", gym.make(ID, **FEW))
