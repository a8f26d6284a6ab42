"""Small Stable-Baselines3 models, and wrappers that change their scores."""

import gymnasium as gym
import torch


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
