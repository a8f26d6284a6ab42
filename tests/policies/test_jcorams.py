import json

import numpy as np
import pytest
from hypothesis import given, settings

import baselines
from mec_env import Instance, evaluate
from tests.helpers import reference
from tests.helpers.instances import instances
from tests.helpers.paths import TESTS

CASES = json.loads((TESTS / "cases/jcorams.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_separate_implementation_agrees(case):
    instance = Instance(**case["instance"])
    action = baselines.make("jcorams").decide(instance)
    assert action.tolist() == case["expected"]["action"]
    assert evaluate(instance, action).overhead == pytest.approx(
        case["expected"]["overhead"], rel=1e-6
    )


def blocking_pairs(user_value, host_value, seats, match):
    """`match` maps each player to its host, or to -1. Ties count as no preference."""
    for user, own in match.items():
        for host in range(len(seats)):
            held = [host_value[other, host] for other in match if match[other] == host]
            user_would = own < 0 or user_value[user, host] > user_value[user, own] * (1 + 1e-12)
            if user_would and (
                len(held) < seats[host] or host_value[user, host] > min(held) + 1e-9
            ):
                yield user, host


@settings(max_examples=200)
@given(instances(users=14))
def test_neither_game_leaves_a_blocking_pair(x):
    received = (x.max_power_w / x.num_subchannels)[:, None, None] * x.gain
    bits, cycles, weight = x.input_bits[:, None], x.cycles[:, None], x.time_weight[:, None]
    efficiency, cpu_hz = np.log2(1 + received.sum(2) / x.noise_w), x.server_hz / x.quota
    price = weight + (1 - weight) * x.max_power_w[:, None] / x.amplifier_efficiency
    overhead = price * bits / (x.bandwidth_hz * efficiency) + weight * cycles / cpu_hz
    appeal = 8e6 / bits * efficiency + 0.2 / cycles * cpu_hz
    rate = x.bandwidth_hz * np.log2(1 + received / x.noise_w)
    welcome = rate - 0.1 * (received.sum(1, keepdims=True) - received)
    for name in ("jcorams", "offload"):
        plan, games = baselines.make(name)._play(x)
        server_of = {user: games.server[user] for user in np.flatnonzero(games.candidate)}
        assert not list(blocking_pairs(appeal, -overhead, x.quota, server_of))
        for server in range(x.num_servers):
            links = {user: plan.link[user] for user in server_of if server_of[user] == server}
            match = {
                user: reference.ends(x, link)[1] if link else -1 for user, link in links.items()
            }
            assert not list(
                blocking_pairs(rate[:, server], welcome[:, server], [1] * x.num_subchannels, match)
            )


@settings(max_examples=200)
@given(instances(users=14))
def test_no_user_pays_more_than_locally(instance):
    action = baselines.make("jcorams").decide(instance)
    outcome = evaluate(instance, action)
    assert (outcome.action == action).all()
    assert (outcome.user_overhead <= instance.local_overhead).all()


def test_offload_has_neither_filter():
    instance = Instance(gain=np.full((3, 1, 2), 1e-18))
    assert baselines.make("offload").decide(instance).tolist() == [1, 2, 0]
    assert baselines.make("jcorams").decide(instance).tolist() == [0, 0, 0]


def test_the_weights_are_options():
    instance = Instance(gain=[[[1e-9], [1e-10]]], server_hz=[4e9, 8e9])
    assert baselines.make("jcorams").decide(instance).tolist() == [1]
    assert baselines.make("jcorams", association_cpu=100).decide(instance).tolist() == [2]
