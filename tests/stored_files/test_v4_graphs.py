"""The graphs that release 0.4 stored in a scenario keep their meaning. Never edit a stored file.

The scenario has three graphs: one read as flops, whose entry nodes have no input; one read as
bytes, whose second node has none; and a table.
"""

import copy
import json
import pickle

import numpy as np
import pytest

from baselines.benchmark import Results, compare
from mec_env import Scenario
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v4-graphs"


@pytest.mark.parametrize("name", ["scenario.toml", "scenario.json", "results/results.json"])
def test_a_file_gives_the_scores_of_its_release(name):
    then = Results.load(STORED / "results")
    now = compare(list(then.policies), STORED / name, dynamic=True, instances=2)
    assert now.scenario == then.scenario
    for policy, columns in then.policies.items():
        np.testing.assert_allclose(now.policies[policy]["overhead"], columns["overhead"], rtol=1e-6)


def test_a_node_that_was_saved_without_input_has_none():
    (workflows,) = Scenario.load(STORED / "scenario.toml").dynamics["extensions"]
    in_flops, in_bytes, _ = workflows.graphs
    assert set(in_flops) == set(in_bytes) == {"nodes", "edges"}
    assert [node[0] for node in in_flops["nodes"]] == [0, 0, 0, 0, 0]
    assert [node[0] for node in in_bytes["nodes"]] == [8000, 0]


def test_a_pickled_episode_goes_on_and_starts_again():
    env = pickle.loads((STORED / "episode.pkl").read_bytes())
    followed = json.loads((STORED / "what-followed.json").read_text())["rewards"]
    assert [env.step(1)[1] for _ in followed] == pytest.approx(followed, abs=1e-6)

    env.reset(seed=3)
    rewards = [env.step(1)[1] for _ in range(9 + len(followed))]
    assert rewards[9:] == pytest.approx(followed, abs=1e-6)


def test_pickled_graphs_are_shared_like_new_ones():
    env = pickle.loads((STORED / "episode.pkl").read_bytes())
    (workflows,) = env.unwrapped.scenario.dynamics["extensions"]
    assert copy.deepcopy(workflows).graphs is workflows.graphs
