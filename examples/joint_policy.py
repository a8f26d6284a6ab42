"""A policy of your own for `MEC-HetNet-v0`, in plain torch, that learns to beat JCORAMS.

The action is everyone's choice at once, but the network builds it user by user, so that each user
knows of the links that are taken and of their interference. One small network scores every link.

    python examples/joint_policy.py [UPDATES] [SEED]
"""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

import baselines
from baselines.benchmark import compare

updates = int(sys.argv[1]) if len(sys.argv) > 1 else 500
torch.manual_seed(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
torch.set_num_threads(1)
INSTANCES, TRIES = 8, 8
env = gym.make("MEC-HetNet-v0")
envs = gym.make_vec("MEC-HetNet-v0", num_envs=INSTANCES * TRIES)
USERS, SERVERS, SUBCHANNELS = env.unwrapped.scenario.shape
network = nn.Sequential(nn.Linear(5, 16), nn.ReLU(), nn.Linear(16, 1))


def upload_time(sinr):
    """By Shannon's formula, up to a constant factor."""
    return 1 / torch.log1p(sinr)


def choose(seen, explore):
    """A batch of actions, and the logarithm of each one's probability."""
    channels = torch.as_tensor(seen["channels"]).view(-1, USERS, SERVERS, SUBCHANNELS)
    cpu_speed = torch.as_tensor(seen["tasks"]).view(-1, USERS, 5)[..., 2]
    # A fast CPU burns the most energy, so its user chooses early. So does one with a strong link.
    order = (5 * cpu_speed + channels.amax((2, 3))).argsort(descending=True)
    batch = torch.arange(len(order))
    signal = torch.zeros_like(channels[:, 0])  # The SNR of each link's user, or 0 while it is free.
    noise = torch.ones_like(signal)  # Noise and interference on each link, over the noise.
    actions = torch.zeros_like(order)
    log_prob = 0
    for user in order.T:
        snr = 10 ** (4 * channels[batch, user])
        taken = signal > 0
        delay = upload_time(signal / (noise + snr)) - upload_time(signal / noise)
        features = torch.broadcast_tensors(  # Each is scaled to about 1.
            upload_time(snr / noise).log(),  # The user's own upload.
            delay.where(taken, 0).sum(1, keepdim=True).clamp(min=0.01).log() / 2,  # Others' delay.
            (snr.sum(1, keepdim=True) - snr).clamp(min=1).log() / 3 - 1,  # Its noise elsewhere.
            taken.sum(2, keepdim=True) / 2,  # The server's load.
            5 * cpu_speed[batch, user, None, None],
        )
        scores = 4 * network(torch.stack(features, -1))[..., 0].masked_fill(taken, -1e9)
        choices = Categorical(logits=nn.functional.pad(scores.flatten(1), (1, 0)))  # 0 is local.
        choice = choices.sample() if explore else choices.mode
        actions[batch, user] = choice
        log_prob = log_prob + choices.log_prob(choice)
        link = nn.functional.one_hot(choice, 1 + SERVERS * SUBCHANNELS)[:, 1:].view_as(snr)
        signal = signal + snr * link
        noise = noise + snr * (link.sum(1, keepdim=True) - link)  # At the other servers.
    return actions.numpy(), log_prob


@torch.no_grad()
def act(seen):
    return choose(seen, explore=False)[0][0]


policy = baselines.from_agent(act, env)
print(compare({"jcorams": "jcorams", "untrained": policy}, suite="default"))

optimizer = torch.optim.Adam(network.parameters(), lr=0.02)
for _ in range(updates):  # REINFORCE: each try is judged against the others on its instance.
    seeds = torch.randint(2**32, [INSTANCES]).repeat_interleave(TRIES)
    seen, _ = envs.reset(seed=seeds.tolist())
    actions, log_prob = choose(seen, explore=True)
    rewards = torch.as_tensor(envs.step(actions)[1]).view(INSTANCES, TRIES)
    advantage = rewards - rewards.mean(1, keepdim=True)
    optimizer.zero_grad()
    (-advantage.flatten() * log_prob).mean().backward()
    optimizer.step()

print(compare({"jcorams": "jcorams", "trained": policy}, suite="default"))
