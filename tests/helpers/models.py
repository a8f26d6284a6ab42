"""Small Stable-Baselines3 models, and wrappers that change their scores."""

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO


def lively(model):
    """Barely trained networks do the same whatever they see, which would hide every fault."""
    generator = torch.Generator().manual_seed(0)
    for weight in model.policy.parameters():
        weight.data = 0.5 * torch.randn(weight.shape, generator=generator)
    return model


def reloaded(model, folder):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", device="cpu")


class Mirrored(gym.ObservationWrapper):
    def observation(self, observation):
        return -observation


class Shifted(gym.ActionWrapper):
    def action(self, action):
        return (action + 1) % self.action_space.n


class Thrifty(gym.RewardWrapper):
    """It changes the reward, and also allows only the first two actions."""

    def reward(self, reward):
        return reward / 2

    def action_masks(self):
        masks = self.unwrapped.action_masks().copy()
        masks[2:] = False
        return masks


class Missing(gym.Wrapper):
    """It charges for cache misses, of which the simulator knows nothing."""

    def step(self, action):
        seen, reward, *ends, info = super().step(action)
        dearer = {key: info[key] + 0.5 for key in ("overhead", "mean_overhead") if key in info}
        return seen, reward - 0.5, *ends, info | dearer


class Stubborn(PPO):
    """An algorithm of one's own. A stored run names it."""

    def predict(self, observation, **options):
        return np.full(observation.shape[:-1], 2), None
