"""One agent for all tasks of the suite, trained by PPO in plain torch.

The loop is the file's own. `train` runs it for each seed, and adds checkpoints, a learning curve
and the leaderboard. A sweep then plays the saved runs on networks of other sizes.

    python examples/own_learner.py         # Three seeds, in about seven minutes on one core.
    python examples/own_learner.py 5000    # A trial of so many steps, on short episodes.

The runs and their curve go to `runs/mine`, or `runs/trial`, and the sweep goes to `results`.
"""

import argparse
from typing import NamedTuple, cast

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import baselines
from baselines.benchmark import sweep
from baselines.training import Run, Settings, train
from mec_env import Scenario, SuiteEnv, SuiteVectorEnv

# An observation is the user's columns, and then a row for local work and for each route.
USER_SIZE = len(SuiteEnv.user_columns)
ROUTE_SIZE = len(SuiteEnv.route_columns)
# An action is a choice among local, 12 routes and waiting, and then a level for each control.
CHOICES = 14
CONTROLS = 4
LEVELS = 9
MASKED = -1e9  # The logit of what is not allowed.

# These are our choices, and near PPO's usual values.
ENVS = 32
ROLLOUT = 128  # Steps of each environment between updates.
EPOCHS = 2  # Passes over a rollout.
BATCH_SIZE = 512
GAMMA = 0.99
GAE_LAMBDA = 0.9
CLIP = 0.2
LEARNING_RATE = 4e-3  # At first. It falls to 0.
VALUE_WEIGHT = 0.1  # Small, since the critic shares its layers with the policy.
HIDDEN = 32
HEAD_START = 2  # Added to the logits of local and the routes, so a new agent seldom waits.


def make_env(scenario: Scenario | str, count: int = 3) -> SuiteVectorEnv:
    """`from_agent` calls this for each scenario. Three is as many as the episodes of a score."""
    envs = gym.make_vec("MEC-HetNet-Suite-v0", count, scenario=scenario, autoreset_mode="SameStep")
    return cast(SuiteVectorEnv, envs)


class Agent(nn.Module):
    """The same layers read local work and every route, each beside the user's columns."""

    def __init__(self) -> None:
        super().__init__()
        self.user = nn.Linear(USER_SIZE, HIDDEN)
        self.route = nn.Linear(ROUTE_SIZE, HIDDEN)
        self.body = nn.Sequential(nn.ReLU(), nn.Linear(HIDDEN, HIDDEN), nn.ReLU())
        self.score = nn.Linear(HIDDEN, 1)
        self.rest = nn.Linear(HIDDEN, 1 + CONTROLS * LEVELS + 1)  # Waiting, levels and the value.

    def forward(self, seen: Tensor, masks: Tensor) -> tuple[list[Categorical], Tensor]:
        """A distribution for each element of the action, and the value."""
        user = seen[:, None, :USER_SIZE]  # (batch, 1, USER_SIZE)
        rows = seen[:, USER_SIZE:].unflatten(1, (-1, ROUTE_SIZE))  # (batch, 13, ROUTE_SIZE)
        hidden = self.body(self.user(user) + self.route(rows))  # (batch, 13, HIDDEN)
        rest = self.rest(hidden.amax(1))
        row_logits = HEAD_START + self.score(hidden)[..., 0]
        other_logits = rest[:, :-1]
        value = rest[:, -1]
        logits = torch.cat([row_logits, other_logits], 1).where(masks, MASKED)
        parts = logits.split([CHOICES] + [LEVELS] * CONTROLS, 1)
        return [Categorical(logits=part, validate_args=False) for part in parts], value

    @torch.no_grad()
    def act(self, seen: np.ndarray, action_masks: np.ndarray) -> np.ndarray:
        """The likeliest actions. `from_agent` passes masks to a parameter of this name."""
        distributions, _ = self(torch.tensor(seen), torch.tensor(action_masks))
        return torch.stack([distribution.mode for distribution in distributions], 1).numpy()


def log_prob_of(actions: Tensor, distributions: list[Categorical]) -> Tensor:
    """(batch,). An action's elements are drawn apart, so their log-probabilities add up."""
    total = torch.zeros(len(actions))
    for element, distribution in enumerate(distributions):
        total = total + distribution.log_prob(actions[:, element])
    return total


class Samples(NamedTuple):
    """What an update learns from. Each tensor has a row for each step of each environment."""

    seen: Tensor
    masks: Tensor
    actions: Tensor
    log_probs: Tensor
    values: Tensor
    advantages: Tensor


@torch.no_grad()
def collect(agent: Agent, envs: SuiteVectorEnv, seen: np.ndarray) -> tuple[Samples, np.ndarray]:
    """Play a rollout from an observation. Return its samples, and the observation after it."""
    observations = torch.zeros(ROLLOUT, *seen.shape)
    masks = torch.zeros(ROLLOUT, ENVS, CHOICES + CONTROLS * LEVELS, dtype=torch.bool)
    actions = torch.zeros(ROLLOUT, ENVS, 1 + CONTROLS, dtype=torch.long)
    log_probs = torch.zeros(ROLLOUT, ENVS)
    values = torch.zeros(ROLLOUT, ENVS)
    rewards = torch.zeros(ROLLOUT, ENVS)
    discounts = torch.zeros(ROLLOUT, ENVS)
    for step in range(ROLLOUT):
        observations[step] = torch.tensor(seen)
        masks[step] = torch.tensor(envs.action_masks())
        distributions, values[step] = agent(observations[step], masks[step])
        actions[step] = torch.stack([distribution.sample() for distribution in distributions], 1)
        log_probs[step] = log_prob_of(actions[step], distributions)
        seen, reward, ended, _, _ = envs.step(actions[step].numpy())
        rewards[step] = torch.tensor(reward)
        discounts[step] = torch.where(torch.tensor(ended), 0, GAMMA)  # Nothing follows an end.

    # Generalised advantage estimation, from the last step backwards.
    advantages = torch.zeros(ROLLOUT, ENVS)
    next_advantage = torch.zeros(ENVS)
    _, next_value = agent(torch.tensor(seen), torch.tensor(envs.action_masks()))
    for step in reversed(range(ROLLOUT)):
        future = next_value + GAE_LAMBDA * next_advantage
        advantages[step] = rewards[step] + discounts[step] * future - values[step]
        next_advantage = advantages[step]
        next_value = values[step]

    by_step = Samples(observations, masks, actions, log_probs, values, advantages)
    return Samples(*(column.flatten(0, 1) for column in by_step)), seen


def ppo_loss(agent: Agent, batch: Samples) -> Tensor:
    """PPO's clipped objective, and the critic's error."""
    distributions, values = agent(batch.seen, batch.masks)
    ratio = (log_prob_of(batch.actions, distributions) - batch.log_probs).exp()
    advantages = (batch.advantages - batch.advantages.mean()) / batch.advantages.std()
    gain = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
    policy_loss = -gain.mean()
    value_loss = nn.functional.huber_loss(values, batch.values + batch.advantages)
    return policy_loss + VALUE_WEIGHT * value_loss


class DynamicSettings(Settings):
    """The usual settings, for a scenario in which tasks arrive over time."""

    dynamic = True


def learn(run: Run[DynamicSettings]) -> None:
    """Train one seed, from where its run stands."""
    torch.manual_seed(run.fresh_seed())
    agent = Agent()
    optimizer = torch.optim.Adam(agent.parameters())
    envs = make_env(run.scenario, ENVS)
    seen, _ = envs.reset(seed=run.fresh_seed())
    policy = baselines.from_agent(agent.act, make_env)
    steps = run.steps_done
    # Each checkpoint scores the policy. A resumed run gets the agent's and Adam's state back.
    with run.saving(policy, agent, optimizer) as reached:
        while steps < run.settings.steps:
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - steps / run.settings.steps)
            samples, seen = collect(agent, envs, seen)
            batches = torch.randperm(ENVS * ROLLOUT).split(BATCH_SIZE)
            for _epoch in range(EPOCHS):
                for chosen in batches:
                    batch = Samples(*(column[chosen] for column in samples))
                    optimizer.zero_grad()
                    ppo_loss(agent, batch).backward()
                    optimizer.step()
            steps += ENVS * ROLLOUT
            reached(steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train one agent for all tasks of the suite.")
    parser.add_argument("trial_steps", nargs="?", type=int, help="make a trial of so many steps")
    args = parser.parse_args()

    if args.trial_steps is None:
        dynamics = {}
        settings = DynamicSettings(
            out="runs/mine",
            steps=600_000,
            seeds=(0, 1, 2),
            scenario="all",
            checkpoints=3,
            instances=3,
        )
    else:
        dynamics = {"duration_s": 2}
        settings = DynamicSettings(
            out="runs/trial",
            steps=args.trial_steps,
            seeds=(0, 1),
            set=("duration_s=2",),
            instances=2,
        )
    train(settings, learn)

    policies = {"mine": settings.out, "jcorams": "jcorams", "priced": "priced"}
    print(sweep("num_servers", [6, 9, 12], policies, dynamic=dynamics, instances=3, out="results"))
