"""A policy of your own for `MEC-HetNet-v0`, in plain torch, that learns to beat JCORAMS.

The action is everyone's choice at once, but the network builds it user by user, so that each user
knows of the links that are taken and of their interference. One small network scores every link.

    python examples/joint_policy.py [UPDATES] [SEED]

In about 25 s it prints a comparison before training and one after. The overhead falls from 82.47 to
32.93, where JCORAMS has 37.75.
"""

import argparse
from typing import cast

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import baselines
from baselines.benchmark import compare
from mec_env import JointEnv

# The observation, as `help(mec_env.JointEnv)` describes it.
SNR_DECADES = 4  # A channel is log10(SNR) / 4.
TASK_SIZE = 5  # The columns of a user's task,
CPU_SPEED = 2  # of which this is log10 of its own CPU's speed in GHz.

FEATURES = 5  # Of a link: see `link_features`.
MASKED = -1e9  # The logit of a link that is taken.

# These are our choices. The scales bring each feature to about -1 to 1, where learning is fastest.
INSTANCES = 8  # In an update.
TRIES = 8  # On each instance.
HIDDEN = 16
LEARNING_RATE = 0.02  # Large, since the network is tiny and the run is short.
LOGIT_SCALE = 4  # It lets small weights make a sharp choice.
SPEED_SCALE = 5  # CPU speeds differ by only a few tenths of a decade.
LEAST_DELAY = 0.01  # A smaller delay to others counts as none, so that its logarithm is finite.
DELAY_SCALE = 2
LEAK_SCALE = 3
LOAD_SCALE = 2  # A server takes up to four users.

parser = argparse.ArgumentParser(description="Train by REINFORCE, and compare with JCORAMS.")
parser.add_argument("updates", nargs="?", type=int, default=500, help="gradient steps")
parser.add_argument("seed", nargs="?", type=int, default=0, help="of the weights and the training")
args = parser.parse_args()

torch.manual_seed(args.seed)
torch.set_num_threads(1)  # So small a network gains nothing from more.
env = gym.make("MEC-HetNet-v0")
envs = gym.make_vec("MEC-HetNet-v0", num_envs=INSTANCES * TRIES)
USERS, SERVERS, SUBCHANNELS = cast(JointEnv, env.unwrapped).scenario.shape
network = nn.Sequential(nn.Linear(FEATURES, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, 1))


def upload_time(sinr: Tensor) -> Tensor:
    """By Shannon's formula, up to a constant factor."""
    return 1 / torch.log1p(sinr)


def link_features(snr: Tensor, cpu_speed: Tensor, signal: Tensor, noise: Tensor) -> Tensor:
    """(batch, servers, subchannels, FEATURES): what each link would mean for one user.

    Args:
        snr: (batch, servers, subchannels): the user's SNR on each link.
        cpu_speed: (batch,): the speed of its own CPU.
        signal: Like `snr`: the SNR of the user who took each link, or 0 while it is free.
        noise: Like `snr`: the noise and interference on each link, over the noise.
    """
    taken = signal > 0
    own_upload = upload_time(snr / noise).log()
    # The user would be heard at every server on its subchannel, and slow the uploads there.
    delay = upload_time(signal / (noise + snr)) - upload_time(signal / noise)
    total_delay = delay.where(taken, 0).sum(1, keepdim=True)
    others_delay = total_delay.clamp(min=LEAST_DELAY).log() / DELAY_SCALE
    # It would also spoil that subchannel for the users who choose later.
    snr_elsewhere = snr.sum(1, keepdim=True) - snr
    leak = snr_elsewhere.clamp(min=1).log() / LEAK_SCALE - 1
    server_load = taken.sum(2, keepdim=True) / LOAD_SCALE
    speed = SPEED_SCALE * cpu_speed[:, None, None]
    features = torch.broadcast_tensors(own_upload, others_delay, leak, server_load, speed)
    return torch.stack(features, -1)


def choose(seen: dict[str, np.ndarray], explore: bool) -> tuple[np.ndarray, Tensor]:
    """A batch of actions, (batch, users), and the logarithm of each one's probability."""
    channels = torch.as_tensor(seen["channels"]).view(-1, USERS, SERVERS, SUBCHANNELS)
    cpu_speed = torch.as_tensor(seen["tasks"]).view(-1, USERS, TASK_SIZE)[..., CPU_SPEED]
    # A fast CPU burns the most energy, so its user chooses early. So does one with a strong link.
    urgency = SPEED_SCALE * cpu_speed + channels.amax((2, 3))
    order = urgency.argsort(descending=True)  # (batch, users)

    batch = torch.arange(len(order))
    signal = torch.zeros_like(channels[:, 0])
    noise = torch.ones_like(signal)
    actions = torch.zeros_like(order)
    log_prob = torch.zeros(len(order))
    for user in order.T:  # The next user of each instance.
        snr = 10 ** (SNR_DECADES * channels[batch, user])
        features = link_features(snr, cpu_speed[batch, user], signal, noise)
        scores = LOGIT_SCALE * network(features)[..., 0].masked_fill(signal > 0, MASKED)
        logits = nn.functional.pad(scores.flatten(1), (1, 0))  # Local comes first, at a logit of 0.
        choices = Categorical(logits=logits)
        choice = choices.sample() if explore else choices.mode
        actions[batch, user] = choice
        log_prob = log_prob + choices.log_prob(choice)

        # The user is now the signal on its link, and noise at that subchannel's other servers.
        on_link = nn.functional.one_hot(choice, 1 + SERVERS * SUBCHANNELS)[:, 1:].view_as(snr)
        on_subchannel = on_link.sum(1, keepdim=True)
        signal = signal + snr * on_link
        noise = noise + snr * (on_subchannel - on_link)
    return actions.numpy(), log_prob


@torch.no_grad()
def act(seen: dict[str, np.ndarray]) -> np.ndarray:
    """The likeliest action for one observation, which `choose` sees as a batch of one."""
    actions, _ = choose(seen, explore=False)
    return actions[0]


policy = baselines.from_agent(act, env)
print(compare({"jcorams": "jcorams", "untrained": policy}, suite="default"))

optimizer = torch.optim.Adam(network.parameters(), lr=LEARNING_RATE)
for _update in range(args.updates):
    # Environments with the same seed have the same instance.
    seeds = torch.randint(2**32, [INSTANCES]).repeat_interleave(TRIES).tolist()
    seen, _ = envs.reset(seed=seeds)  # type: ignore[arg-type]  # Gymnasium's hint lacks lists.
    actions, log_prob = choose(seen, explore=True)
    _, reward, _, _, _ = envs.step(actions)

    # REINFORCE: each try is judged against the others on its instance.
    rewards = torch.as_tensor(reward).view(INSTANCES, TRIES)
    advantages = rewards - rewards.mean(1, keepdim=True)
    loss = (-advantages.flatten() * log_prob).mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()

print(compare({"jcorams": "jcorams", "trained": policy}, suite="default"))
