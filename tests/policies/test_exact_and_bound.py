"""`exact` and `lower_bound`."""

import itertools
import math

import numpy as np
import pytest

import baselines
from baselines._bound import generation, pricing
from baselines._bound.curves import tabulate
from baselines._policies import exact
from baselines._policies.upload_floors import least_powers
from mec_env import Scenario, evaluate
from tests.helpers import reference
from tests.helpers.instances import awkward

SHAPES = [(4, 2, 2), (4, 3, 1), (3, 3, 2), (5, 2, 1), (4, 1, 3), (4, 4, 1)]


@pytest.fixture
def unaided(monkeypatch):
    """Without a good start from `search`, which on tiny instances would be the optimum already."""
    monkeypatch.setattr(exact, "Search", lambda moves: baselines.make("local"))


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_bound_is_at_most_exact_which_is_brute_force_and_at_most_every_policy(shape, unaided):
    policies = {name: baselines.make(name) for name in baselines.NAMES}
    for seed in range(50):
        instance = awkward(seed, *shape)
        paid = {
            name: evaluate(instance, one.decide(instance)).overhead
            for name, one in policies.items()
        }
        actions = reference.actions_without_a_shared_link(instance)
        optimum = min(evaluate(instance, action).overhead for action in actions)
        assert paid["exact"] == pytest.approx(optimum, rel=1e-12)
        assert paid["exact"] <= min(paid.values()) * (1 + 1e-12)
        assert baselines.lower_bound(instance, 0) <= baselines.lower_bound(instance) <= optimum


@pytest.mark.slow
def test_the_bound_holds_and_is_near_on_instances_beyond_brute_force(unaided):
    gaps = []
    for seed in range(30):
        instance = (
            awkward(seed, 8, 4, 2) if seed % 2 else Scenario.load("small", num_users=9).sample(seed)
        )
        optimum = evaluate(instance, baselines.make("exact").decide(instance)).overhead
        gaps.append(1 - baselines.lower_bound(instance) / optimum)
    assert min(gaps) >= 0
    assert np.median(gaps) < 0.02


@pytest.mark.parametrize("seed", range(20))
def test_pricing_finds_the_best_filling_that_enumeration_does(seed):
    network = (
        awkward(seed, 6, 5, 1) if seed % 2 else Scenario(num_users=6, num_servers=5).sample(seed)
    )._network
    emitted_w = least_powers(network)[:, :, 0] * network.interference
    channel = pricing.Subchannel(
        tabulate(network), network.gain[:, :, 0].copy(), emitted_w, network.noise_w
    )
    prize = np.random.default_rng(seed).uniform(-0.2, 1.5, (6, 5))
    every = itertools.product(range(-1, 6), repeat=5)
    fillings = np.array([one for one in every if len(set(one) - {-1}) + one.count(-1) == 5])
    values = -(prize[fillings, np.arange(5)] * (fillings >= 0)).sum(1)
    pricing.fill_floors(channel, fillings, values)
    assert pricing.price(channel, prize, math.inf)[0] == pytest.approx(values.min(), abs=1e-12)


@pytest.mark.parametrize("ticks", [1, 14, 30, 100, 300])
def test_the_bound_is_valid_wherever_time_runs_out(ticks, monkeypatch):
    class Clock:
        monotonic = itertools.count().__next__

    instance = Scenario.load("mixed", num_users=9, num_servers=4, num_subchannels=2).sample(0)
    optimum = evaluate(instance, baselines.make("exact").decide(instance)).overhead
    monkeypatch.setattr(generation, "time", Clock)
    monkeypatch.setattr(pricing, "time", Clock)
    assert optimum / 2 < baselines.lower_bound(instance, ticks) <= optimum


@pytest.mark.parametrize(("preset", "users"), [("default", 10), ("default", 36), ("large", 360)])
def test_exact_refuses_a_large_instance_and_points_to_search(preset, users):
    with pytest.raises(ValueError, match="use search"):
        baselines.make("exact").decide(Scenario.load(preset, num_users=users).sample(0))
