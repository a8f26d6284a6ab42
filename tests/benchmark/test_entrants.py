"""From what a user passes to the entrants of one scenario."""

import pickle
import shutil
from dataclasses import dataclass
from pathlib import Path

import gymnasium as gym
import pytest

import baselines
from baselines._policies.dynamic.tuned import tuned_options
from baselines.benchmark import compare
from baselines.benchmark._playing.entrants import entrant_of
from baselines.benchmark._playing.running import run_trials
from baselines.benchmark._playing.submissions import Submission, resolved, submissions_of
from baselines.benchmark._playing.trial import Trial
from mec_env import Scenario
from tests.helpers.paths import TESTS

ROAD = Scenario.load("road")


def records_on_road(policies, task):
    entrants = resolved(submissions_of(policies, dynamic=True), ROAD, task)
    return {name: entrant.record for name, entrant in entrants.items()}


def test_only_a_bare_name_gets_the_options_of_a_task():
    policies = {"bare": "lyapunov", "chosen": "lyapunov:v=7", "made": baselines.make("lyapunov")}
    in_suite = records_on_road(policies, "road")
    assert in_suite["bare"]["options"] == tuned_options("road")["lyapunov"]
    assert in_suite["chosen"]["options"] == {"v": 7}
    assert in_suite["made"]["options"] == {}
    assert records_on_road(policies, None)["bare"]["options"] == {}


def test_a_run_in_a_folder_with_a_rivals_name_plays_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(TESTS / "stored/v2/dynamic_rl", "lyapunov")
    assert records_on_road({"mine": Path("lyapunov")}, "road")["mine"]["run"] == "lyapunov"


def always_first(observation):
    return 1


def sequential_env(scenario):
    return gym.make("MEC-HetNet-Sequential-v0", scenario=scenario)


def test_an_agent_for_any_scenario_keeps_its_rule_through_a_pickle():
    policy = baselines.from_agent(always_first, sequential_env).acting("hover")
    submissions = submissions_of({"mine": pickle.loads(pickle.dumps(policy))}, dynamic=False)
    entrant = resolved(submissions, Scenario.load("small"))["mine"]
    assert entrant.rule == entrant.record["act"] == "hover"
    assert entrant.record["environment"]["id"] == "MEC-HetNet-Sequential-v0"


@dataclass(frozen=True)
class TwoSeeds(Submission):
    def entrants_in(self, problems, task=None):
        return [
            entrant_of(f"{self.name}/seed-{seed}", baselines.make(name), problems)
            for seed, name in enumerate(["local", "greedy"])
        ]


def test_a_submission_may_stand_for_several_seeds():
    small = Scenario.load("small")
    [results] = run_trials([Trial(resolved({"mine": TwoSeeds("mine")}, small), small, 0, 3)])
    as_a_list = compare({"mine": ["local", "greedy"]}, small, instances=3)
    expected = as_a_list.across_seeds()["mine"]["mean_overhead"]
    assert results.across_seeds()["mine"]["mean_overhead"] == expected


def test_a_warning_points_at_the_line_that_called_compare():
    with pytest.warns(UserWarning, match="tuned has no prices for this scenario") as caught:
        compare("tuned", "small", dynamic={"duration_s": 3}, instances=1)
    assert [warning.filename for warning in caught] == [__file__]
