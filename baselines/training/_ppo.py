"""PPO for the price networks of the dynamic `rl` and of `generalist`.

It has a loop of its own, and not Stable-Baselines3's, to step several scenarios together and to
discount by time instead of by step. So waiting, which adds a step, puts off nobody else's costs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

import baselines
from baselines.training._run import Run
from baselines.training._settings import Settings, setting

BIAS_PACE = 5.0
"""An action's bias has further to go than the logarithm of a price, so it moves faster."""


@dataclass(frozen=True)
class PricesSettings(Settings):
    checkpoints: int = 20
    rollout: int = setting(256, "Steps of each environment between updates.")
    batch_size: int = setting(2048, "Samples in a gradient step.")
    hidden: int = setting(32, "Units in each of the two hidden layers.")
    horizon_s: float = setting(10.0, "Rewards are discounted by a factor of e over this time.")
    trace_s: float = setting(2.5, "The same for advantages, which is GAE's lambda.")
    learning_rate: float = setting(3e-3, "The first step size. It falls to 0.")

    dynamic = True


class Agent(nn.Module):
    """The price network and its critic."""

    mean: Tensor
    scale: Tensor

    def __init__(
        self,
        hidden: int,
        rows: Tensor,
        groups: int,
        columns: Sequence[str],
        prices: Mapping[str, float],
    ) -> None:
        """`rows` are examples, by which each column is standardised. `prices` are the first ones,
        in logits, of the columns that have one."""
        super().__init__()
        self.columns = columns
        self.register_buffer("mean", rows.mean(0))
        self.register_buffer("scale", 1 / (rows.std(0) + 0.02))
        sizes = (len(columns), hidden, hidden, len(prices) + 1)
        layers = list(map(nn.Linear, sizes, sizes[1:]))
        self.layers: Any = nn.ModuleList(layers)
        self.priced = [columns.index(name) for name in prices]
        layers[2].weight.data *= 0.1
        layers[2].bias.data = torch.tensor([*prices.values(), 1.0]).log()
        inputs = 3 * len(columns) + groups + 3
        self.critic = nn.Sequential(
            nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
        )

    def matrices(self) -> list[tuple[Tensor, Tensor]]:
        """Each layer's weights and biases, for raw inputs and for outputs in logits."""
        first, second, third = self.layers
        weight, pace = (
            first.weight * self.scale,
            torch.tensor([1.0] * len(self.priced) + [BIAS_PACE]),
        )
        return [
            (weight, first.bias - weight @ self.mean),
            (second.weight, second.bias),
            (third.weight * pace[:, None], third.bias * pace),
        ]

    def log_probs(self, seen: Tensor, masks: Tensor) -> Tensor:
        values = rows = seen.unflatten(1, (-1, len(self.columns)))
        for weight, bias in self.matrices():
            values = nn.functional.linear(values.relu(), weight, bias)
        costs = ((rows[..., self.priced] * np.log(10)).exp() - 1) / 10
        logits = values[..., -1] - (values[..., :-1].clamp(max=10).exp() * costs).sum(-1)
        return logits.where(masks, -1e9).log_softmax(-1)

    def value(self, seen: Tensor, context: Tensor) -> Tensor:
        """From the local row, the first link's, the mean of all links', and how many tasks wait."""
        rows = seen.unflatten(1, (-1, len(self.columns)))
        waiting = 10 ** rows[:, 0, self.columns.index("waiting"), None] / 10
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
    """A vector environment for each scenario, stepped as one. Each resets in the same step."""

    def __init__(self, envs: list[Any], seed: int) -> None:
        self.envs, counts = envs, [env.num_envs for env in envs]
        self.group = torch.arange(len(counts)).repeat_interleave(torch.tensor(counts))
        self._cuts = np.cumsum(counts)[:-1]
        self._duration_s = torch.tensor([env.scenario.dynamics["duration_s"] for env in envs])[
            self.group
        ]
        seeds = seed + np.append(0, self._cuts)
        self._show([env.reset(seed=seed)[0] for env, seed in zip(self.envs, seeds, strict=True)])

    def _show(self, observations: Any) -> None:
        self.seen = joined(observations)
        self.masks = joined([env.action_masks() for env in self.envs])
        self.time_s = joined([env.time_s for env in self.envs]).float()
        self.surplus = joined([env.arrived - expected_arrivals(env) for env in self.envs]).float()
        # The critic is also told the scenario and the time. The policy is not.
        clock = [self.time_s / self._duration_s, (self.time_s - self._duration_s + 2).clamp(0, 4)]
        self.context = torch.column_stack([nn.functional.one_hot(self.group), *clock])

    def examples(self) -> Tensor:
        """Rows of the observation, from a second or two of taking the first link or waiting."""
        rows, last = [], self.masks.shape[1] - 1
        for _ in range(64):
            self.step(torch.where(torch.rand(len(self.seen)) < 0.8, 1, last))
            rows.append(self.seen.unflatten(1, (last + 1, -1))[self.masks])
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
def roll_out(agent: Agent, worlds: Worlds, settings: PricesSettings) -> list[Tensor]:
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


def improve(run: Run[Any], agent: Agent, worlds: Worlds, optimizer: Any, name: str) -> None:
    """Train, or resume. `name` is the policy that reads the weights."""
    settings, steps = run.settings, run.steps_done
    if saved := run.load_arrays("weights.npz"):
        agent.load_state_dict({name: torch.tensor(saved[name]) for name in agent.state_dict()})

    def checkpoint() -> None:
        run.save_arrays("weights.npz", agent.arrays())
        run.record(steps, baselines.make(name, run.scenario, weights=run.folder / "weights.npz"))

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
