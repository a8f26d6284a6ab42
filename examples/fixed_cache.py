"""An agent for the frozen scenario `cache` that never changes a cache. `tuned` places the tasks.

Before the first slot the extension's own rule fills the caches, at no cost. The agent then names
those same services in every slot.

    python examples/fixed_cache.py [EPISODES]

It prints a table in which the agent has an overhead of 0.740, and ties `tuned`.
"""

import argparse

import gymnasium as gym
import numpy as np

import baselines
from baselines.benchmark import compare

# The task's sizes.
SERVERS = 9
SERVICES = 10

LOADED = 0  # The observation's table that says how much of each service a server has loaded.


def keep_what_is_loaded(observation: np.ndarray) -> np.ndarray:
    """The action lists the services of server 0, then those of server 1, and so on."""
    loaded = observation.reshape(-1, SERVERS, SERVICES)[LOADED]
    _, services = np.nonzero(loaded)
    return services


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score fixed caches on the task cache.")
    parser.add_argument("episodes", nargs="?", type=int, help="to play; by default all 32")
    args = parser.parse_args()

    env = baselines.PlacedBy(gym.make("MEC-HetNet-Dynamic-v0", scenario="cache"), "tuned")
    agent = baselines.from_agent(keep_what_is_loaded, env)
    print(compare({"fixed": agent}, suite="cache", instances=args.episodes))
