"""The network of the dynamic `rl` and of `generalist`, as `ppo` trains it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from baselines.training._critic import new_critic
from baselines.training._environments import CLOCK_SIZE, Environments

# These are our choices. The shipped weights were trained with them.
_BIAS_PACE = 5.0
"""An action's bias has further to go than the logarithm of a price, so it moves faster."""
_VALUE_PACE = 3
"""Returns are several units large, so the critic's output is multiplied to reach them sooner."""
_QUIET_START = 0.1
"""The last layer's first weights shrink by this, so that training starts near the given prices."""
_LEAST_SPREAD = 0.02
"""Added to a column's deviation, so that one which hardly varies is not blown up."""
_MAX_LOG_PRICE = 10
"""Keeps a price finite. The compiled policy has the same limit."""
_MAX_WAITING = 5
"""The critic hears of at most so many waiting tasks for each server, to keep its inputs small."""
_EXAMPLE_STEPS = 64
"""A second or two of play, in which the servers fill."""
_EXAMPLE_SEND_CHANCE = 0.8
"""The examples mostly send, and else wait, so that they show both loads and queues."""

_MASKED = -1e9
"""The logit of an action that does not exist."""
_SUMMARY_ROWS = 3
"""The critic sees the local row, the first link's, and the mean of all links'."""


class PriceNetwork(nn.Module):
    """A policy that learns what each of an action's estimated costs should weigh, and its critic.

    An observation has a row for each action, of which local is the first and waiting the last. The
    same three layers read every row, and give a bias and a price for each of its costs. The
    action's logit is the bias less the priced costs. `ppo` trains it for the dynamic `rl` in
    `MEC-HetNet-Dynamic-v0`, and for `generalist` in `OptionsEnv`.

    Args:
        hidden: The units in each of the two hidden layers.
        rows: (examples, len(columns)): rows by which each column is standardised, as
            `example_rows` gives them.
        groups: How many vector environments the `Environments` have. The critic tells them apart.
        columns: The names of a row's elements, as the environment's `columns` has them.
        prices: The columns that have a price, and the price at which each starts, in logits for a
            unit of cost. Each of these columns must hold log10(1 + 10 x).

    Example:
        >>> import gymnasium as gym
        >>> from baselines.training import Environments, PriceNetwork
        >>> from mec_env import DynamicEnv
        >>> vector = gym.make_vec("MEC-HetNet-Dynamic-v0", 4, autoreset_mode="SameStep")
        >>> envs = Environments([vector], seed=100)
        >>> rows = PriceNetwork.example_rows(envs)
        >>> network = PriceNetwork(16, rows, 1, DynamicEnv.columns, prices={"cost": 4})
        >>> actions, log_probs = network(envs.seen, envs.masks)
        >>> actions.shape, network.value(envs.seen, envs.context).shape
        (torch.Size([4]), torch.Size([4]))
    """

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
        super().__init__()
        self.columns = columns
        self.priced = [columns.index(name) for name in prices]
        self.register_buffer("mean", rows.mean(0))
        self.register_buffer("scale", 1 / (rows.std(0) + _LEAST_SPREAD))
        first = nn.Linear(len(columns), hidden)
        second = nn.Linear(hidden, hidden)
        third = nn.Linear(hidden, len(prices) + 1)  # The logarithm of each price, and the bias.
        third.weight.data *= _QUIET_START
        third.bias.data = torch.tensor([*prices.values(), 1.0]).log()  # The bias starts at 0.
        self.layers: Any = nn.ModuleList([first, second, third])
        summary_size = _SUMMARY_ROWS * len(columns) + 1  # The last is how many tasks wait.
        self.critic = new_critic(summary_size + groups + CLOCK_SIZE)

    @staticmethod
    def example_rows(envs: Environments) -> Tensor:
        """Play for a moment, by taking the first link or waiting, and return the rows that came."""
        choices = envs.masks.shape[1]
        first_link = 1
        wait = choices - 1
        rows = []
        for _ in range(_EXAMPLE_STEPS):
            sends = torch.rand(len(envs.seen)) < _EXAMPLE_SEND_CHANCE
            envs.step(torch.where(sends, first_link, wait))
            rows.append(envs.seen.unflatten(1, (choices, -1))[envs.masks])
        return torch.vstack(rows)

    def _matrices(self) -> list[tuple[Tensor, Tensor]]:
        """Each layer's weights and biases, with the standardising and the bias's pace folded in."""
        first, second, third = self.layers
        weight = first.weight * self.scale
        pace = torch.tensor([1.0] * len(self.priced) + [_BIAS_PACE])
        return [
            (weight, first.bias - weight @ self.mean),
            (second.weight, second.bias),
            (third.weight * pace[:, None], third.bias * pace),
        ]

    def log_probs(self, seen: Tensor, masks: Tensor) -> Tensor:
        """(batch, actions): the log-probability of every action."""
        rows = seen.unflatten(1, (-1, len(self.columns)))  # (batch, actions, columns)
        outputs = rows
        for weight, bias in self._matrices():
            # The first ReLU changes nothing, since no column is negative.
            outputs = nn.functional.linear(outputs.relu(), weight, bias)
        costs = ((rows[..., self.priced] * np.log(10)).exp() - 1) / 10  # Undo log10(1 + 10 x).
        biases = outputs[..., -1]
        prices = outputs[..., :-1].clamp(max=_MAX_LOG_PRICE).exp()
        logits = biases - (prices * costs).sum(-1)
        return logits.where(masks, _MASKED).log_softmax(-1)

    def forward(
        self, seen: Tensor, masks: Tensor, actions: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """The actions, drawn unless they are given, and their log-probabilities: both (batch,)."""
        log_probs = self.log_probs(seen, masks)
        if actions is None:
            actions = torch.multinomial(log_probs.exp(), 1)[:, 0]
        return actions, log_probs.gather(1, actions[:, None])[:, 0]

    def value(self, seen: Tensor, context: Tensor) -> Tensor:
        """(batch,): the return that the critic expects, given the `context` of `Environments`."""
        rows = seen.unflatten(1, (-1, len(self.columns)))
        local = rows[:, 0]
        links = rows[:, 1:-1]
        summary = torch.stack([local, links[:, 0], links.mean(1)], 1)
        summary = ((summary - self.mean) * self.scale).flatten(1)
        # This undoes log10(1 + 10 x), up to a constant that the critic's bias takes up.
        waiting = 10 ** local[:, self.columns.index("waiting"), None] / 10
        inputs = torch.cat([summary, waiting.clamp(max=_MAX_WAITING), context], 1)
        return _VALUE_PACE * self.critic(inputs)[:, 0]

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as `rl` and `generalist` read them, with all else that resuming needs."""
        tensors = {}
        names = ("first", "second", "third")
        for name, (weight, bias) in zip(names, self._matrices(), strict=True):
            tensors[name] = torch.vstack([weight.T, bias])
        tensors |= self.state_dict()
        arrays = {name: tensor.detach().numpy() for name, tensor in tensors.items()}
        return arrays | {"priced": np.array(self.priced)}
