"""A few iterations of RLlib's PPO on the sequential environment.

RLlib pins Gymnasium, so give it a virtual environment of its own.

    pip install . "ray[rllib]" torch
    python examples/rllib_ppo.py

It prints the mean return after each iteration. That shows that the two fit, and is no full run.
"""

from typing import Any

import gymnasium as gym
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

ITERATIONS = 5


def make_env(settings: dict[str, Any]) -> gym.Env:
    """The prefix `mec_env:` makes Gymnasium import the package, in Ray's workers too."""
    return gym.make("mec_env:MEC-HetNet-Sequential-v0", **settings)


register_env("mec", make_env)
ray.init(include_dashboard=False)
algorithm = (
    PPOConfig()
    .environment("mec", env_config={"scenario": "default"})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=8)  # All in this process.
    # Near the options of train/maskable_ppo.py. An episode's rewards add up to its score, so they
    # are not discounted.
    .training(gamma=1.0, lambda_=0.8, lr=1e-3, num_epochs=6, minibatch_size=500)
    .build_algo()
)
for iteration in range(ITERATIONS):
    mean_return = algorithm.train()["env_runners"]["episode_return_mean"]
    print(f"iteration {iteration}: mean return {mean_return:.1f}")
algorithm.stop()
ray.shutdown()
