"""Planning on `fork`: try each action in a few possible futures, and take the best on average."""

import sys

import gymnasium as gym
import numpy as np

import baselines
from baselines.benchmark import compare

FUTURES, HORIZON_S = 6, 1.5


def usual(observation):
    """The cheaper of local and the first link. Column 2 is the estimated cost."""
    local, link = observation.reshape(-1, 23)[:2]
    return int(link[0] > 0 and link[2] < local[2])


def value(future, action):
    """The rewards of an action, and of playing as usual for a while after it."""
    until_s = future.time_s + HORIZON_S
    observation, total, over, _, _ = future.step(action)
    while not over and future.time_s < until_s:
        observation, reward, over, _, _ = future.step(usual(observation))
        total += reward
    return total


def plan(observation, action_masks):
    """Every action meets the same futures, so that luck cancels."""
    actions, seeds = np.flatnonzero(action_masks), np.random.randint(2**31, size=FUTURES)  # noqa: NPY002
    values = [sum(value(env.unwrapped.fork(seed), action) for seed in seeds) for action in actions]
    return actions[np.argmax(values)]


if __name__ == "__main__":
    env = gym.make(
        "MEC-HetNet-Dynamic-v0", scenario="small", arrival_rate_hz=2, duration_s=5, candidates=2
    )
    policies = {
        "usual": baselines.from_agent(usual, env),
        "planner": baselines.from_agent(plan, env),
    }
    print(compare(policies, env, instances=int(sys.argv[1]) if sys.argv[1:] else 30))
