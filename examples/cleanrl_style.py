"""A training loop of your own, in one file as CleanRL has them, that ends in the comparison."""

import sys

import gymnasium as gym
import torch
from torch import nn

import baselines
from baselines.benchmark import compare

updates = int(sys.argv[1]) if len(sys.argv) > 1 else 300
torch.manual_seed(0)
torch.set_num_threads(1)
envs = gym.make_vec("MEC-HetNet-Sequential-v0", num_envs=64)
envs = gym.wrappers.vector.TransformObservation(envs, lambda seen: 2 * seen)  # Any wrappers.
network = nn.Sequential(nn.Linear(10, 32), nn.Tanh(), nn.Linear(32, 1))  # Scores one action's row.
optimizer = torch.optim.Adam(network.parameters(), lr=0.02)


def choices(seen, action_masks):
    logits = 4 * network(torch.as_tensor(seen).unflatten(-1, (-1, 10)))[..., 0]
    return torch.distributions.Categorical(logits=logits.where(torch.tensor(action_masks), -1e9))


for update in range(updates):  # REINFORCE. Every episode has a step for each user.
    seen, _ = envs.reset(seed=update * envs.num_envs)
    log_probs, rewards = [], []
    for _ in range(envs.unwrapped.scenario.num_users):
        offered = choices(seen, envs.unwrapped.action_masks())
        actions = offered.sample()
        seen, reward, *_ = envs.step(actions.numpy())
        log_probs.append(offered.log_prob(actions))
        rewards.append(torch.as_tensor(reward))
    returns = torch.stack(rewards).flip(0).cumsum(0).flip(0)
    optimizer.zero_grad()
    (-torch.stack(log_probs) * (returns - returns.mean(1, keepdim=True))).mean().backward()
    optimizer.step()


def act(seen, action_masks):
    return choices(seen, action_masks).mode.numpy()


print(compare({"jcorams": "jcorams", "mine": baselines.from_agent(act, envs)}, instances=20))
