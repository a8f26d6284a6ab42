"""An agent for the task `cache` that never changes a cache, while `tuned` places the tasks.

Before the first slot the extension's own rule fills the caches, at no cost. The agent then names
those same services in every slot.
"""

import sys

import gymnasium as gym
import numpy as np

import baselines
from baselines.benchmark import compare

SERVERS = 9
SERVICES = 10


def keep_what_is_loaded(observation: np.ndarray) -> np.ndarray:
    """The action lists the services of server 0, then those of server 1, and so on."""
    # The first of the observation's three tables says how much of each service a server has loaded.
    loaded = observation.reshape(3, SERVERS, SERVICES)[0]
    _, services = np.nonzero(loaded)
    return services


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if sys.argv[1:] else None  # None is all 32.
    env = baselines.PlacedBy(gym.make("MEC-HetNet-Dynamic-v0", scenario="cache"), "tuned")
    agent = baselines.from_agent(keep_what_is_loaded, env)
    print(compare({"fixed": agent}, suite="cache", instances=episodes))
