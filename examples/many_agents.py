"""One agent for each user, choosing from its own channels and the servers' broadcast."""

from mec_env.multiagent import parallel_env

env = parallel_env(reward="own", max_cycles=5)
observations, _ = env.reset(seed=0)
while env.agents:
    actions = {}
    for agent, seen in observations.items():
        sinr = seen["channels"] - seen["interference"]  # Both are in units of 40 dB.
        actions[agent] = 1 + sinr.argmax() if sinr.max() > 0.5 else 0
    observations, rewards, _, _, infos = env.step(actions)
    totals = infos["user_0"]
    print(f"overhead {totals['overhead']:.1f}, all local {totals['local_overhead']:.1f}")
