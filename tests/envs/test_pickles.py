"""A later release will open today's pickles by the migration that opens earlier ones."""

import copy
import pickle

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import data_equivalence

from mec_env._envs.dynamic.environments import viewed_batch
from tests.helpers.twists import Chaos, Toll

EXTENDED = {
    "extensions": [Chaos(["parts", "terms", "places", "charges"]), Toll()],
    "send_queue": True,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Dynamic", "Slots", "Suite"])
@pytest.mark.parametrize("settings", [{"shaping": False}, EXTENDED])
def test_an_episode_goes_on_under_another_layout(name, settings, monkeypatch):
    env = gym.make_vec(
        f"MEC-HetNet-{name}-v0", 2, scenario="small", duration_s=2, continuous=True, **settings
    )
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(8):
        env.step(env.action_space.sample())
    stored = pickle.dumps(env)
    kept = copy.deepcopy(env)
    monkeypatch.setattr(viewed_batch, "LAYOUT", "a later one")
    migrated = pickle.loads(stored)
    for _ in range(60):
        action = env.action_space.sample()
        assert data_equivalence(migrated.step(action), kept.step(action))
