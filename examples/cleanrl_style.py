"""A training loop of your own, in one file as CleanRL has them, that ends in the comparison.

It is REINFORCE in the sequential environment, where an episode has a step for each user. The
observation has a row for each action, so one small network can score them all.

    python examples/cleanrl_style.py [UPDATES]

In well under a minute it prints a table. Its overhead is about 32.3, where JCORAMS has 38.75.
"""

import argparse
from typing import cast

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import baselines
from baselines.benchmark import compare
from mec_env import SequentialVectorEnv

ROW_SIZE = 10  # The columns of an action's row. `help(mec_env.SequentialEnv)` lists them.
MASKED = -1e9  # The logit of an action that does not exist.

# These are our choices.
ENVS = 64
HIDDEN = 32
LEARNING_RATE = 0.02  # Large, since the network is tiny and the run is short.
INPUT_SCALE = 2  # Most columns are fractions of 1, so they are stretched.
LOGIT_SCALE = 4  # It lets small weights make a sharp choice.

parser = argparse.ArgumentParser(description="Train by REINFORCE, and compare with JCORAMS.")
parser.add_argument("updates", nargs="?", type=int, default=300, help="gradient steps")
args = parser.parse_args()

torch.manual_seed(0)
torch.set_num_threads(1)  # So small a network gains nothing from more.
envs = gym.make_vec("MEC-HetNet-Sequential-v0", num_envs=ENVS)
# Any of Gymnasium's wrappers will do, since the comparison plays through them too.
envs = gym.wrappers.vector.TransformObservation(envs, lambda seen: INPUT_SCALE * seen)
core = cast(SequentialVectorEnv, envs.unwrapped)
network = nn.Sequential(nn.Linear(ROW_SIZE, HIDDEN), nn.Tanh(), nn.Linear(HIDDEN, 1))
optimizer = torch.optim.Adam(network.parameters(), lr=LEARNING_RATE)


def distribution(seen: np.ndarray, action_masks: np.ndarray) -> Categorical:
    """The chance of each action, in each environment."""
    rows = torch.as_tensor(seen).unflatten(-1, (-1, ROW_SIZE))  # (envs, actions, ROW_SIZE)
    logits = LOGIT_SCALE * network(rows)[..., 0]
    return Categorical(logits=logits.where(torch.tensor(action_masks), MASKED))


for update in range(args.updates):
    # Play an episode in each environment. Environment i gets the seed plus i, so none repeats.
    seen, _ = envs.reset(seed=update * ENVS)
    log_probs = []
    rewards = []
    for _user in range(core.scenario.num_users):
        choices = distribution(seen, core.action_masks())
        actions = choices.sample()
        seen, reward, _, _, _ = envs.step(actions.numpy())
        log_probs.append(choices.log_prob(actions))
        rewards.append(torch.as_tensor(reward))

    # An action grows likelier if the rewards from then on beat those of the other environments.
    returns = torch.stack(rewards).flip(0).cumsum(0).flip(0)  # (steps, envs)
    advantages = returns - returns.mean(1, keepdim=True)
    loss = (-torch.stack(log_probs) * advantages).mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def act(seen: np.ndarray, action_masks: np.ndarray) -> np.ndarray:
    """The likeliest actions. `from_agent` passes masks to a parameter of this name."""
    return distribution(seen, action_masks).mode.numpy()


print(compare({"jcorams": "jcorams", "mine": baselines.from_agent(act, envs)}, instances=20))
