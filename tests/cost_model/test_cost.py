import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize, minimize_scalar

from mec_env import Instance, evaluate
from tests.helpers import reference
from tests.helpers.instances import instances, instances_and_actions
from tests.helpers.paths import TESTS

CASES = json.loads((TESTS / "cases/cost.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_separate_implementation_agrees(case):
    outcome = evaluate(Instance(**case["instance"]), case["action"])
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(getattr(outcome, name), expected, rtol=1e-6, err_msg=name)


def test_the_papers_worked_example():
    outcome = evaluate(Instance(gain=[[[1e-10]]], local_hz=0.8e9), [0])
    assert (outcome.latency_s[0], outcome.energy_j[0]) == pytest.approx((1.25, 3.2))


@pytest.mark.slow
@settings(max_examples=300)
@given(instances_and_actions())
def test_kernels_agree_with_the_plain_equations(pair):
    outcome, expected = evaluate(*pair), reference.outcome(*pair)
    assert outcome.action.tolist() == expected.pop("action")
    np.testing.assert_allclose(outcome.power_w, expected.pop("power_w"), rtol=1e-5, atol=2e-9)
    for name, values in expected.items():
        # Bisection's 1e-9 of the maximum power is up to 1e-3 of the least power.
        np.testing.assert_allclose(getattr(outcome, name), values, rtol=1e-3, err_msg=name)
    if (outcome.power_w[outcome.action > 0] > 1e-3).all():
        assert outcome.overhead == pytest.approx(expected["overhead"], rel=1e-6)


@settings(max_examples=300)
@given(instances_and_actions())
def test_constraints_c1_to_c7_hold_for_any_action(pair):
    instance, action = pair
    outcome = evaluate(instance, action)
    off = outcome.action > 0
    servers = (outcome.action[off] - 1) // instance.num_subchannels
    assert (outcome.power_w[off] > 0).all() and (
        outcome.power_w <= instance.max_power_w
    ).all()  # C1
    assert (outcome.action[off] == np.array(action)[off]).all()  # C2 and C3: one link, as asked.
    assert len(set(outcome.action[off])) == off.sum()  # C4
    assert (np.bincount(servers, minlength=instance.num_servers) <= instance.quota).all()  # C5
    assert (outcome.cpu_hz[off] > 0).all()  # C6
    used_hz = np.bincount(servers, outcome.cpu_hz[off], instance.num_servers)
    assert (used_hz <= instance.server_hz * (1 + 1e-12)).all()  # C7
    assert not outcome.power_w[~off].any() and not outcome.cpu_hz[~off].any()


@given(instances(users=1, servers=1, subchannels=1))
def test_power_agrees_with_scipys_optimiser(instance):
    def cost(log_power):
        quality = instance.gain.item() / instance.noise_w
        return reference.upload_overhead(instance, 0, np.exp(log_power), quality)

    limits = np.log([instance.min_power_w, instance.max_power_w[0]])
    best = minimize_scalar(cost, bounds=limits, options={"xatol": 1e-10})
    assert cost(np.log(evaluate(instance, [1]).power_w[0])) == pytest.approx(best.fun, rel=1e-6)


@given(instances(users=4, servers=1, subchannels=1))
def test_cpu_shares_agree_with_scipys_optimiser(instance):
    users, weight = instance.num_users, instance.time_weight.clip(0.05)
    instance = replace(
        instance, gain=instance.gain.repeat(users, 2), quota=users, time_weight=weight
    )
    work = weight * instance.cycles / (weight @ instance.cycles)
    best = minimize(
        lambda share: (work / share).sum(),
        np.full(users, 1 / users),
        bounds=[(1e-3, 1)] * users,
        constraints={"type": "ineq", "fun": lambda share: 1 - share.sum()},
        tol=1e-12,
    )
    shares = evaluate(instance, 1 + np.arange(users)).cpu_hz / instance.server_hz
    np.testing.assert_allclose(shares, best.x, atol=1e-4)


def test_ties_go_to_the_lower_user():
    instance = Instance(gain=np.full((4, 1, 3), 1e-10), quota=2)
    assert evaluate(instance, [3, 3, 2, 1]).action.tolist() == [3, 0, 2, 0]


@pytest.mark.parametrize("time_weight", [0, 0.5, 1])
def test_a_link_without_gain_costs_infinity_and_never_nan(time_weight):
    assert evaluate(Instance(gain=[[[0]]], time_weight=time_weight), [1]).overhead == np.inf


@pytest.mark.parametrize("action", [[0], [0, 3], [-1, 0], [0.5, 1], [True, False], [[0], 1], None])
def test_an_action_outside_the_space_is_refused(action):
    with pytest.raises(ValueError, match=r"action takes integers of shape \(2,\) from 0 to 2"):
        evaluate(Instance(gain=np.ones((2, 1, 2))), action)
