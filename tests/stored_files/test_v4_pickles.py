"""What release 0.4 pickled in mid-episode, with each ready extension, goes on as it did there.

Never edit one of these files.
"""

import pickle

import numpy as np
import pytest
from stable_baselines3 import PPO

from baselines.benchmark import compare
from mec_env import SlotsEnv
from tests.helpers.paths import TESTS

STORED = TESTS / "stored" / "v4-pickles"
STEPS_BEFORE_PICKLING = 12
with np.load(STORED / "what-followed.npz") as stored:
    FOLLOWED = dict(stored)


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pkl").read_bytes())


def action_at(step, space):
    angles = np.arange(np.prod(space.shape)) * (step + 1.0) + step
    return np.cos(angles).reshape(space.shape).astype(np.float32)


@pytest.mark.parametrize("name", FOLLOWED)
def test_an_episode_goes_on_and_so_does_the_next(name):
    env = pickle.loads(pickle.dumps(unpickled(name)))
    for step, expected in enumerate(FOLLOWED[name], STEPS_BEFORE_PICKLING):
        seen, reward, terminated, _, info = env.step(action_at(step, env.action_space))
        weighted = seen.ravel().astype(float) @ np.cos(np.arange(seen.size))
        figures = sum(float(np.sum(value)) for key, value in info.items() if key != "task")
        assert [np.sum(reward), weighted, figures] == pytest.approx(expected, abs=1e-5)
        if terminated is True:
            env.reset()


def test_policies_keep_their_rules_and_their_scores():
    policies, then = unpickled("policies")
    now = compare(policies, then.scenario, dynamic=True, instances=2)
    assert now.played == then.played
    for name in policies:
        assert now.policies[name]["overhead"] == pytest.approx(then.policies[name]["overhead"])


def test_a_model_of_slots_on_a_cache_is_scored():
    model = PPO.load(STORED / "slots-cache.zip")
    scenario = unpickled("cache-slots").unwrapped.scenario
    results = compare({"mine": model}, scenario, dynamic=True, instances=1)
    env = SlotsEnv(scenario=scenario)
    seen, info = env.reset(seed=results.instance_seeds[0])
    while not info:
        seen, *_, info = env.step(model.predict(seen, deterministic=True)[0])
    assert results.policies["mine"]["overhead"] == pytest.approx(info["mean_overhead"], rel=1e-4)
