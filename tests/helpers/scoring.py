"""Scoring a small model, through `compare` and by hand."""

import gymnasium as gym
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import DQN, PPO

from baselines.benchmark import compare
from baselines.benchmark._playing.trial import instance_seeds
from mec_env import Scenario
from tests.helpers.models import lively
from tests.helpers.results import overheads

DYNAMIC, SEQUENTIAL = "mec_env:MEC-HetNet-Dynamic-v0", "mec_env:MEC-HetNet-Sequential-v0"
SMALL = Scenario.load("small", cycles={"uniform": [5e8, 2e9]})
SHORT = SMALL.replace(dynamics={"duration_s": 2, "arrival_rate_hz": 2, "deadline_s": 2})
SEEDS = instance_seeds(0, 3)


def scored(policy, scenario=SHORT, count=3, **options):
    dynamic = scenario.dynamics is not None
    results = compare({"it": policy}, scenario, dynamic=dynamic, instances=count, **options)
    return overheads(results)["it"]


def trained(env, algorithm=PPO):
    kind = "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    brief = {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
    options = {"buffer_size": 99} if algorithm is DQN else brief
    return lively(algorithm(kind, env, seed=0, device="cpu", **options).learn(32))


def by_hand(model, env):
    env.training, found = False, []
    for seed in SEEDS:
        env.seed(seed)
        seen, infos = env.reset(), [{}]
        while not infos[0].get("overhead"):
            masks = {"action_masks": get_action_masks(env)} if type(model) is MaskablePPO else {}
            seen, _, _, infos = env.step(model.predict(seen, deterministic=True, **masks)[0])
        found.append(infos[0].get("mean_overhead", infos[0]["overhead"]))
    return pytest.approx(found, rel=1e-5)
