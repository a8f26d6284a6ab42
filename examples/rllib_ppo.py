"""A few iterations of RLlib's PPO on the sequential environment.

RLlib pins Gymnasium, so give it an environment of its own: pip install . "ray[rllib]" torch
"""

import gymnasium as gym
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

register_env("mec", lambda settings: gym.make("mec_env:MEC-HetNet-Sequential-v0", **settings))
ray.init(include_dashboard=False)
algorithm = (
    PPOConfig()
    .environment("mec", env_config={"scenario": "default"})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=8)
    .training(gamma=1.0, lambda_=0.8, lr=1e-3, num_epochs=6, minibatch_size=500)
    .build_algo()
)
for iteration in range(5):
    mean_return = algorithm.train()["env_runners"]["episode_return_mean"]
    print(f"iteration {iteration}: mean return {mean_return:.1f}")
algorithm.stop()
ray.shutdown()
