"""Planning on `fork`: try each action in a few possible futures, and take the best on average.

A fork is a copy of the environment whose future is drawn anew, so the planner does not cheat. After
its first action it follows a simple rule there. This is known as a rollout policy.

    python examples/planner.py [EPISODES]

In under a minute it prints a table. The rule alone has an overhead of 1.22, and the planner 0.82.
"""

import argparse
from typing import cast

import gymnasium as gym
import numpy as np

import baselines
from baselines.benchmark import compare
from mec_env import DynamicEnv

# The observation has a row for each action. The row of a link that does not exist is zero.
LOCAL = 0
FIRST_LINK = 1
IS_LINK = DynamicEnv.columns.index("link")
COST = DynamicEnv.columns.index("cost")  # An estimate.

# Our choices. More of either plans better, and takes longer in proportion.
FUTURES = 6
HORIZON_S = 1.5


def usual(observation: np.ndarray) -> int:
    """The simple rule: the cheaper of local and the first link."""
    rows = observation.reshape(-1, len(DynamicEnv.columns))
    has_link = rows[FIRST_LINK, IS_LINK] > 0
    if has_link and rows[FIRST_LINK, COST] < rows[LOCAL, COST]:
        return FIRST_LINK
    return LOCAL


def value(future: DynamicEnv, action: int) -> float:
    """The rewards of an action, and of playing as usual for a while after it."""
    until_s = future.time_s + HORIZON_S
    observation, reward, is_over, _, _ = future.step(action)
    total = float(reward)
    while not is_over and future.time_s < until_s:
        observation, reward, is_over, _, _ = future.step(usual(observation))
        total += float(reward)
    return total


class Planner:
    """An agent that looks ahead in the environment in which it plays."""

    def __init__(self, env: gym.Env) -> None:
        self.core = cast(DynamicEnv, env.unwrapped)

    def act(self, observation: np.ndarray, action_masks: np.ndarray) -> int:
        """Every action meets the same futures, so that luck cancels."""
        # `compare` seeds NumPy's global generator for each episode, so the score repeats.
        seeds = np.random.randint(2**31, size=FUTURES)  # noqa: NPY002
        actions = np.flatnonzero(action_masks).tolist()
        totals = []
        for action in actions:
            totals.append(sum(value(self.core.fork(seed), action) for seed in seeds))
        return actions[np.argmax(totals)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare a planner with the rule that it follows.")
    parser.add_argument("episodes", nargs="?", type=int, default=30, help="to compare on")
    args = parser.parse_args()

    # A small and busy network, with few actions: planning matters there, and is quick.
    env = gym.make(
        "MEC-HetNet-Dynamic-v0", scenario="small", arrival_rate_hz=2, duration_s=5, candidates=2
    )
    policies = {
        "usual": baselines.from_agent(usual, env),
        "planner": baselines.from_agent(Planner(env).act, env),
    }
    print(compare(policies, env, instances=args.episodes))
