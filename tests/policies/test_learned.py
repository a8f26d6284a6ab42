import numpy as np
import pytest

import baselines
from baselines._policies import search
from baselines._policies.learned.policy import WEIGHTS
from baselines.benchmark import compare
from mec_env import Scenario, evaluate


@pytest.fixture(autouse=True)
def without_search(monkeypatch):
    monkeypatch.delattr(search, "anneal")


def test_one_pass_beats_hjtora():
    results = compare(["learned", "hjtora"], instances=15, seed=3).policies
    difference = results["learned"]["overhead"] - results["hjtora"]["overhead"]
    assert difference.mean() + 2.15 * difference.std(ddof=1) / 15**0.5 < 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "count"), [("small", 20), ("crowded", 5), ("mixed", 5), ("paper", 8), ("large", 1)]
)
def test_it_beats_jcorams_on_scenarios_that_it_never_saw(preset, count):
    assert compare("learned", preset, instances=count).summary()["learned"]["vs_jcorams"] < 0


@pytest.mark.slow
def test_sampling_is_seeded_and_improves_on_the_greedy_pass():
    instances = list(map(Scenario(num_users=20, num_servers=5).sample, range(6)))
    greedy, sampled, again = (
        np.array(
            [
                evaluate(one, baselines.make("learned", samples=k).decide(one)).overhead
                for one in instances
            ]
        )
        for k in (1, 8, 8)
    )
    assert (sampled <= greedy).all() and (sampled < greedy).any() and (sampled == again).all()


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 2e6
