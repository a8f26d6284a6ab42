"""The network of the dynamic `rl` and of `generalist`, as `ppo` trains it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from baselines.training._environments import Environments

BIAS_PACE = 5.0
"""An action's bias has further to go than the logarithm of a price, so it moves faster."""


def example_rows(envs: Environments) -> Tensor:
    """Rows of the observation, from a second or two of taking the first link or waiting."""
    rows, last = [], envs.masks.shape[1] - 1
    for _ in range(64):
        envs.step(torch.where(torch.rand(len(envs.seen)) < 0.8, 1, last))
        rows.append(envs.seen.unflatten(1, (last + 1, -1))[envs.masks])
    return torch.vstack(rows)


class PriceNetwork(nn.Module):
    """It prices the costs in each action's row. A critic stands beside it."""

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
        weight = first.weight * self.scale
        pace = torch.tensor([1.0] * len(self.priced) + [BIAS_PACE])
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

    def forward(
        self, seen: Tensor, masks: Tensor, actions: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        log_probs = self.log_probs(seen, masks)
        if actions is None:
            actions = torch.multinomial(log_probs.exp(), 1)[:, 0]
        return actions, log_probs.gather(1, actions[:, None])[:, 0]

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
