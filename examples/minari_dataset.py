"""Record how `search` plays the sequential environment, as a Minari data set for offline RL.

    pip install "minari[create,hdf5]"
    python examples/minari_dataset.py [EPISODES]

It writes the data set `mec-hetnet/search-v0` to Minari's folder, and prints its number of steps, 36
for each episode, and its mean overhead, which is about 28.
"""

import argparse
from typing import cast

import gymnasium as gym
import minari

import baselines
from mec_env import SequentialEnv

parser = argparse.ArgumentParser(description="Record search as a Minari data set.")
parser.add_argument("episodes", nargs="?", type=int, default=100, help="to record")
args = parser.parse_args()

# `candidates=None` offers every open link, so the teacher's is among them. Minari needs the same
# keys in every step's info, which `full_info` gives.
env = gym.make("MEC-HetNet-Sequential-v0", candidates=None, full_info=True)
core = cast(SequentialEnv, env.unwrapped)
collector = minari.DataCollector(env, record_infos=True)
search = baselines.make("search")
for seed in range(args.episodes):
    collector.reset(seed=seed)
    solution = search.decide(core.instance)  # A link for each user.
    is_over = False
    while not is_over:
        # An action is a rank among the asked user's links, and `core.links` has them in that order.
        action = core.links.tolist().index(solution[core.user])
        _, _, is_over, _, _ = collector.step(action)

dataset = collector.create_dataset("mec-hetnet/search-v0", algorithm_name="search")
overheads = [episode.infos["overhead"][-1] for episode in dataset]
print(f"{dataset.total_steps} steps, mean overhead {sum(overheads) / args.episodes:.2f}")
