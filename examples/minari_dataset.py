"""Record how `search` plays the sequential environment, as a Minari data set for offline RL.

It needs: pip install "minari[create,hdf5]"
"""

import sys

import gymnasium as gym
import minari

import baselines

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
env = gym.make("MEC-HetNet-Sequential-v0", candidates=None, full_info=True)
collector, search = minari.DataCollector(env, record_infos=True), baselines.make("search")
for seed in range(episodes):
    collector.reset(seed=seed)
    links, over = search.decide(env.unwrapped.instance), False
    while not over:
        wanted = links[env.unwrapped.user]
        _, _, over, _, _ = collector.step(env.unwrapped.links.tolist().index(wanted))

dataset = collector.create_dataset("mec-hetnet/search-v0", algorithm_name="search")
overheads = [episode.infos["overhead"][-1] for episode in dataset]
print(f"{dataset.total_steps} steps, mean overhead {sum(overheads) / episodes:.2f}")
