"""Make the weights of the dynamic environment's `rl`: PPO from the reward, over many loads.

It has a loop of its own, and not Stable-Baselines3's, to step several scenarios together and to
discount by time instead of by step. So waiting, which adds a step, puts off nobody else's costs.
"""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

import baselines
from baselines.training import Run, Settings, run_script, setting
from mec_env import DynamicEnv

VARIANTS: tuple[dict[str, Any], ...] = (
    {"arrival_rate_hz": 0.5},
    {"arrival_rate_hz": 0.8},
    {"arrival_rate_hz": 1.25},
    {"arrival_rate_hz": 1.5},
    {"burst_s": 2},
    {"speed_mps": 20, "coherence_s": 0.2},
    {"battery_j": {"uniform": [0.1, 0.6]}, "harvest_w": 0.005},
    {"scenario": "mixed"},
)
COLUMNS = DynamicEnv.columns
# The columns that have a price, and the round numbers, in logits, at which training starts them.
PRICES = {"cost": 4, "upload": 30, "upload_harm": 30, "execution_harm": 15, "execution": 2}
PRICES |= {"noise": 1, "quiet_upload": 1, "drain": 30, "wait": 10}
BIAS_PACE = 5.0
"""An action's bias has further to go than the logarithm of a price, so it moves faster."""


@dataclass(frozen=True)
class DynamicRlSettings(Settings):
    """Train the network of the dynamic `rl`, and compare it with the baselines."""

    out: str = "runs/dynamic_rl"
    steps: int = 80_000_000
    checkpoints: int = 20
    envs: int = setting(16, "Environments of each variant. --scenario has as many as all of them.")
    rollout: int = setting(256, "Steps of each environment between updates.")
    batch_size: int = setting(2048, "Samples in a gradient step.")
    hidden: int = setting(32, "Units in each of the two hidden layers.")
    horizon_s: float = setting(10.0, "Rewards are discounted by a factor of e over this time.")
    trace_s: float = setting(2.5, "The same for advantages, which is GAE's lambda.")
    learning_rate: float = setting(3e-3, "Adam's first step size. It falls to 0.")

    dynamic = True


class Agent(nn.Module):
    mean: Tensor
    scale: Tensor

    def __init__(self, hidden: int, rows: Tensor, groups: int) -> None:
        """`rows` are examples, by which each column is standardised."""
        super().__init__()
        self.register_buffer("mean", rows.mean(0))
        self.register_buffer("scale", 1 / (rows.std(0) + 0.02))
        sizes = (len(COLUMNS), hidden, hidden, len(PRICES) + 1)
        layers = list(map(nn.Linear, sizes, sizes[1:]))
        self.layers: Any = nn.ModuleList(layers)
        self.priced = [COLUMNS.index(name) for name in PRICES]
        layers[2].weight.data *= 0.1
        layers[2].bias.data = torch.tensor([*PRICES.values(), 1.0]).log()
        inputs = 3 * len(COLUMNS) + groups + 3
        self.critic = nn.Sequential(
            nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
        )

    def matrices(self) -> list[tuple[Tensor, Tensor]]:
        """Each layer's weights and biases, for raw inputs and for outputs in logits."""
        first, second, third = self.layers
        weight, pace = first.weight * self.scale, torch.tensor([1.0] * len(PRICES) + [BIAS_PACE])
        return [
            (weight, first.bias - weight @ self.mean),
            (second.weight, second.bias),
            (third.weight * pace[:, None], third.bias * pace),
        ]

    def log_probs(self, seen: Tensor, masks: Tensor) -> Tensor:
        values = rows = seen.unflatten(1, (-1, len(COLUMNS)))
        for weight, bias in self.matrices():
            values = nn.functional.linear(values.relu(), weight, bias)
        costs = ((rows[..., self.priced] * np.log(10)).exp() - 1) / 10
        logits = values[..., -1] - (values[..., :-1].clamp(max=10).exp() * costs).sum(-1)
        return logits.where(masks, -1e9).log_softmax(-1)

    def value(self, seen: Tensor, context: Tensor) -> Tensor:
        """From the local row, the first link's, the mean of all links', and how many tasks wait."""
        rows = seen.unflatten(1, (-1, len(COLUMNS)))
        waiting = 10 ** rows[:, 0, COLUMNS.index("waiting"), None] / 10
        summary = torch.stack([rows[:, 0], rows[:, 1], rows[:, 1:-1].mean(1)], 1)
        summary = ((summary - self.mean) * self.scale).flatten(1)
        return 3 * self.critic(torch.cat([summary, waiting.clamp(max=5), context], 1))[:, 0]

    def arrays(self) -> dict[str, Any]:
        """As the policy reads them, and with all else that resuming needs."""
        layers = (torch.vstack([weight.T, bias]) for weight, bias in self.matrices())
        named = dict(zip(("first", "second", "third"), layers, strict=True)) | self.state_dict()
        arrays: dict[str, Any] = {name: value.detach().numpy() for name, value in named.items()}
        return arrays | {"priced": self.priced}


class Worlds:
    """A vector environment for each scenario, stepped as one."""

    def __init__(self, run: Run[DynamicRlSettings]) -> None:
        counts = [run.settings.envs * len(VARIANTS)] + [run.settings.envs] * len(VARIANTS)
        variants: Any = [{"scenario": run.scenario} | variant for variant in ({}, *VARIANTS)]
        self.envs: list[Any] = [
            gym.make_vec("MEC-HetNet-Dynamic-v0", count, autoreset_mode="SameStep", **variant)
            for count, variant in zip(counts, variants, strict=True)
        ]
        self.group = torch.arange(len(counts)).repeat_interleave(torch.tensor(counts))
        self._cuts = np.cumsum(counts)[:-1]
        seeds = run.fresh_seed() + np.append(0, self._cuts)
        self._show([env.reset(seed=seed)[0] for env, seed in zip(self.envs, seeds, strict=True)])

    def _show(self, observations: Any) -> None:
        self.seen = joined(observations)
        self.masks = joined([env.action_masks() for env in self.envs])
        self.time_s = joined([env.time_s for env in self.envs]).float()
        self.surplus = joined([env.arrived - expected_arrivals(env) for env in self.envs]).float()
        # The critic is also told the scenario and the time. The policy is not.
        clock = [self.time_s / 30, (self.time_s - 28).clamp(0, 4)]
        self.context = torch.column_stack([nn.functional.one_hot(self.group), *clock])

    def examples(self) -> Tensor:
        """Rows of the observation, from a second or two of taking the first link or waiting."""
        rows, last = [], self.masks.shape[1] - 1
        for _ in range(64):
            self.step(torch.where(torch.rand(len(self.seen)) < 0.8, 1, last))
            rows.append(self.seen.unflatten(1, (-1, len(COLUMNS)))[self.masks])
        return torch.vstack(rows)

    def step(self, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The rewards, the arrivals beyond their mean, and the seconds: infinity at an end."""
        parts, before_s, surplus = np.split(actions.numpy(), self._cuts), self.time_s, self.surplus
        results = [env.step(part) for env, part in zip(self.envs, parts, strict=True)]
        observations, rewards, ended, *_ = zip(*results, strict=True)
        self._show(observations)
        goes_on = ~joined(ended)
        seconds = (self.time_s - before_s).where(goes_on, torch.inf)
        return joined(rewards).float(), (self.surplus - surplus) * goes_on, seconds


def expected_arrivals(env: Any) -> Any:
    """By now. Where users' rates differ this is 0, which is noisier but no less right."""
    settings = env.scenario.dynamics
    rate_hz = settings["arrival_rate_hz"] if np.isscalar(settings["arrival_rate_hz"]) else 0
    return env.scenario.num_users * rate_hz * np.minimum(env.time_s, settings["duration_s"])


def joined(arrays: Any) -> Tensor:
    return torch.from_numpy(np.concatenate(arrays))


@torch.no_grad()
def roll_out(agent: Agent, worlds: Worlds, settings: DynamicRlSettings) -> list[Tensor]:
    """Observations, masks, contexts, actions, their log-probabilities, advantages and returns."""
    steps = []
    for _ in range(settings.rollout):
        state = (worlds.seen, worlds.masks, worlds.context)
        log_probs = agent.log_probs(worlds.seen, worlds.masks)
        actions = torch.multinomial(log_probs.exp(), 1)
        value = agent.value(worlds.seen, worlds.context)
        chosen = (actions, log_probs.gather(1, actions))
        steps.append((*state, *chosen, value, *worlds.step(actions[:, 0])))
    *samples, values, rewards, surplus, seconds = map(torch.stack, zip(*steps, strict=True))
    following = torch.vstack([values[1:], agent.value(worlds.seen, worlds.context)])
    discount = (-seconds / settings.horizon_s).exp()
    traced = torch.stack([rewards + discount * following - values, surplus], 1)
    fade = discount * (-seconds / settings.trace_s).exp()
    for step in reversed(range(settings.rollout - 1)):
        traced[step] += fade[step] * traced[step + 1]
    advantages, returns = torch.empty_like(values), values.clone()
    for group in range(len(worlds.envs)):
        mine = worlds.group == group
        advantage, luck = traced[:, 0, mine], traced[:, 1, mine]
        # No action changes how many tasks arrive next, yet that is most of an advantage's variance.
        advantage -= luck * (advantage * luck).sum() / (luck.square().sum() + 1e-6)
        returns[:, mine] += advantage
        # Scaled by group, so that a costly scenario does not drown the others.
        advantages[:, mine] = (advantage - advantage.mean()) / (advantage.std() + 1e-6)
    return [column.flatten(0, 1) for column in (*samples, advantages, returns)]


def loss(agent: Agent, *batch: Tensor) -> Tensor:
    seen, masks, context, actions, log_probs, advantages, returns = batch
    ratio = (agent.log_probs(seen, masks).gather(1, actions) - log_probs).exp()[:, 0]
    gain = torch.minimum(ratio * advantages, ratio.clamp(0.8, 1.2) * advantages)
    return nn.functional.huber_loss(agent.value(seen, context), returns, delta=3) - gain.mean()


def learn(run: Run[DynamicRlSettings]) -> None:
    settings, steps = run.settings, run.steps_done
    torch.manual_seed(run.fresh_seed())
    worlds = Worlds(run)
    agent = Agent(settings.hidden, worlds.examples(), len(worlds.envs))
    if saved := run.load_arrays("weights.npz"):
        agent.load_state_dict({name: torch.tensor(saved[name]) for name in agent.state_dict()})
    optimizer = torch.optim.Adam(agent.parameters(), eps=1e-7)

    def checkpoint() -> None:
        run.save_arrays("weights.npz", agent.arrays())
        run.record(steps, baselines.make("rl", run.scenario, weights=run.folder / "weights.npz"))

    with run.training(checkpoint) as reached:
        while steps < settings.steps:
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - steps / settings.steps)
            samples = roll_out(agent, worlds, settings)
            for chosen in torch.randperm(len(samples[0])).split(settings.batch_size):
                optimizer.zero_grad()
                loss(agent, *(column[chosen] for column in samples)).backward()
                for network in (agent.layers, agent.critic):
                    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimizer.step()
            reached(steps := steps + len(samples[0]))


if __name__ == "__main__":
    run_script(DynamicRlSettings, learn, "dynamic_rl")
