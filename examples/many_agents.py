"""One agent for each user in PettingZoo, choosing from its own channels and the servers' broadcast.

    python examples/many_agents.py

It prints the overhead of five periods, each beside what it would be if nobody offloaded.
"""

import numpy as np

from mec_env.multiagent import parallel_env

LOCAL = 0  # As an action. The links count from 1.
GOOD_SINR = 0.5  # In the observation's unit of 40 dB. Our choice: a user sends from 20 dB on.


def choose(seen: dict[str, np.ndarray]) -> int:
    """The link with the best SINR under the broadcast interference, if that is good enough."""
    sinr = seen["channels"] - seen["interference"]  # Both are logarithms, so this is their ratio.
    if sinr.max() > GOOD_SINR:
        return 1 + int(sinr.argmax())
    return LOCAL


env = parallel_env(reward="own", max_cycles=5)
observations, _ = env.reset(seed=0)
while env.agents:
    actions = {agent: choose(seen) for agent, seen in observations.items()}
    observations, rewards, _, _, infos = env.step(actions)
    totals = infos["user_0"]  # Every agent's info has the whole network's totals.
    print(f"overhead {totals['overhead']:.1f}, all local {totals['local_overhead']:.1f}")
