"""One agent plays every scenario, through a function that makes its environment."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.benchmark import compare, sweep
from tests.helpers.brief import BRIEF
from tests.helpers.results import overheads
from tests.helpers.scoring import SHORT, SMALL, by_hand, scored, trained

JOINT = "mec_env:MEC-HetNet-v0"
SLOTS = "mec_env:MEC-HetNet-Slots-v0"


class OneForAll(gym.ActionWrapper):
    """It reads the size of the network once, when it is made."""

    def __init__(self, env):
        super().__init__(env)
        self.users = env.unwrapped.scenario.num_users

    def action(self, action):
        return np.full(self.users, action)


def make_slots(scenario):
    return OneForAll(gym.make(SLOTS, scenario=scenario))


def make_joint(scenario="default"):
    return OneForAll(gym.make(JOINT, scenario=scenario))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_agent_plays_every_point_of_a_sweep(jobs):
    policies = {"it": baselines.from_agent(lambda seen: 1, make_slots)}
    swept = sweep("num_users", [3, 5], policies, SHORT, dynamic=True, instances=3, jobs=jobs)
    for results in swept.results:
        alone = baselines.from_agent(lambda seen: 1, make_slots(results.scenario))
        assert overheads(results)["it"] == scored(alone, results.scenario)
        assert results.played["it"]["environment"]["id"] == "MEC-HetNet-Slots-v0"


def test_a_static_agent_plays_scenarios_suites_and_single_instances():
    policy = baselines.from_agent(lambda seen: 0, make_joint)
    for problems in ({"scenario": "small"}, {"suite": "crowded"}):
        scores = overheads(compare({"it": policy, "local": "local"}, instances=2, **problems))
        assert scores["it"] == scores["local"]
    assert policy.decide(SMALL.sample(0)).tolist() == [0] * SMALL.num_users
    in_episodes = compare(baselines.from_static(policy), "small", dynamic=BRIEF, instances=1)
    assert [row["share_offloaded"] for row in in_episodes.summary().values()] == [0]


def test_a_model_of_one_size_plays_that_size_and_is_refused_at_another():
    model = trained(gym.make(SLOTS, scenario=SHORT))
    policy = baselines.from_agent(model, lambda scenario: gym.make(SLOTS, scenario=scenario))
    assert scored(policy) == by_hand(model, model.env)
    with pytest.raises(ValueError, match="does not fit the scenario"):
        scored(policy, SHORT.replace(num_users=4))


def test_a_function_that_is_not_of_a_scenario_is_kept_as_it_is_or_refused():
    fixed = baselines.from_agent(lambda seen: 1, partial(make_slots, scenario=SHORT))
    with pytest.raises(ValueError, match="does not fit the scenario"):
        scored(fixed, SHORT.replace(num_users=4))
    with pytest.raises(TypeError, match="a parameter named scenario"):
        baselines.from_agent(lambda seen: 1, lambda seed: make_slots(SHORT))
    with pytest.raises(ValueError, match="pass dynamic=True"):
        scored(baselines.from_agent(lambda seen: 1, make_slots), SMALL)


@pytest.mark.parametrize(
    "added", [{"extensions": "Outages"}, {"send_queue": True}, {"server_hz": 1e9}]
)
def test_settings_that_the_function_adds_draw_a_warning(added):
    def make_env(scenario):
        return OneForAll(gym.make(SLOTS, scenario=scenario, **added))

    policy = baselines.from_agent(lambda seen: 1, make_env)
    with pytest.warns(UserWarning, match=f"changes {next(iter(added))}, but every policy"):
        assert scored(policy) == scored(baselines.from_agent(lambda seen: 1, make_slots))
    scored(policy, make_env(SHORT).unwrapped.scenario)  # No warning where the scenario has them.
