"""One agent in plain torch for all tasks: its seeds' row, its learning curve and a sweep."""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

import baselines
from baselines.benchmark import sweep
from baselines.training import Settings, train
from mec_env import SuiteEnv

ENVS, ROLLOUT, GAMMA, LAMBDA = 32, 128, 0.99, 0.9
USER, ROUTE = len(SuiteEnv.user_columns), len(SuiteEnv.route_columns)


def make_env(scenario, count=3):
    return gym.make_vec("MEC-HetNet-Suite-v0", count, scenario=scenario, autoreset_mode="SameStep")


class Agent(nn.Module):
    def __init__(self):
        super().__init__()
        self.user, self.route = nn.Linear(USER, 32), nn.Linear(ROUTE, 32)
        self.body = nn.Sequential(nn.ReLU(), nn.Linear(32, 32), nn.ReLU())
        self.score = nn.Linear(32, 1)  # One network scores local and every route.
        self.rest = nn.Linear(32, 1 + 4 * 9 + 1)  # Waiting, each control's levels, and the value.

    def forward(self, seen, masks):
        """A distribution for the choice and for each level, and the value."""
        user, rows = seen[:, None, :USER], seen[:, USER:]
        hidden = self.body(self.user(user) + self.route(rows.unflatten(1, (-1, ROUTE))))
        rest = self.rest(hidden.amax(1))
        logits = torch.cat([2 + self.score(hidden)[..., 0], rest[:, :-1]], 1)  # 2: seldom wait.
        parts = logits.where(masks, -1e9).split([14, 9, 9, 9, 9], 1)
        return [Categorical(logits=part, validate_args=False) for part in parts], rest[:, -1]

    @torch.no_grad()
    def act(self, seen, action_masks):
        parts, _ = self(torch.tensor(seen), torch.tensor(action_masks))
        return torch.stack([part.mode for part in parts], 1).numpy()


def log_prob(parts, actions):
    return sum(part.log_prob(action) for part, action in zip(parts, actions.T, strict=True))


@torch.no_grad()
def collect(agent, envs, seen):
    """The next observation, and a rollout with its advantages."""
    steps, outcomes = [], []
    for _ in range(ROLLOUT):
        inputs = torch.tensor(seen), torch.tensor(envs.action_masks())
        parts, value = agent(*inputs)
        actions = torch.stack([part.sample() for part in parts], 1)
        seen, reward, ended, *_ = envs.step(actions.numpy())
        steps.append([*inputs, actions, log_prob(parts, actions), value])
        outcomes.append((torch.tensor(reward).float(), GAMMA * torch.tensor(~ended), value))
    advantage, later = 0, agent(torch.tensor(seen), torch.tensor(envs.action_masks()))[1]
    for step, (reward, discount, value) in zip(steps[::-1], outcomes[::-1], strict=True):
        advantage = reward + discount * (later + LAMBDA * advantage) - value
        step.append(advantage)
        later = value
    return seen, [torch.cat(column) for column in zip(*steps, strict=True)]


def learn(run):  # PPO.
    torch.manual_seed(run.fresh_seed())
    agent, envs = Agent(), make_env(run.scenario, ENVS)
    optimizer = torch.optim.Adam(agent.parameters())
    seen, _ = envs.reset(seed=run.fresh_seed())
    with run.saving(baselines.from_agent(agent.act, make_env), agent, optimizer) as reached:
        for done in range(run.steps_done, run.settings.steps, ENVS * ROLLOUT):
            optimizer.param_groups[0]["lr"] = 4e-3 * (1 - done / run.settings.steps)
            seen, rollout = collect(agent, envs, seen)
            for batch in torch.randperm(ENVS * ROLLOUT).repeat(2).split(512):
                *inputs, actions, before, expected, gain = (column[batch] for column in rollout)
                parts, value = agent(*inputs)
                ratio = (log_prob(parts, actions) - before).exp()
                better = (gain - gain.mean()) / gain.std()
                loss = -torch.min(ratio * better, ratio.clamp(0.8, 1.2) * better).mean()
                optimizer.zero_grad()
                (loss + 0.1 * nn.functional.huber_loss(value, expected + gain)).backward()
                optimizer.step()
            reached(done + ENVS * ROLLOUT)


class Mine(Settings):
    dynamic = True


settings, dynamic = Mine("runs/mine", 600_000, (0, 1, 2), "all", checkpoints=3, instances=3), {}
if sys.argv[1:]:  # A trial of so many steps, on short episodes.
    settings = Mine("runs/trial", int(sys.argv[1]), (0, 1), set=("duration_s=2",), instances=2)
    dynamic = {"duration_s": 2}
train(settings, learn)
policies = {"mine": settings.out, "jcorams": "jcorams", "priced": "priced"}
print(sweep("num_servers", [6, 9, 12], policies, dynamic=dynamic, instances=3, out="results"))
