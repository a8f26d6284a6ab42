"""The pass of `rounds.py` in torch, for training."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from baselines._policies.rl.batch import OptionBatch
from baselines._policies.rl.choices import Choices
from baselines._policies.rl.forecast import Feature
from baselines._policies.rl.inputs import INPUTS, LOGIT_UNIT, STATE
from baselines._policies.rl.options import TRAITS, Fact
from baselines._policies.rl.rounds import RoundsWeights
from baselines._policies.rl.weights import checked_units, read_weights, write_weights
from mec_env import Instance
from mec_env._internal.support import COUNT, PathLike, number, numbers

# These are our choices. The shipped weights were trained with them.
# An optimiser moves every parameter at one pace. These slow the parts that else make training fail.
_OWN_PACE = 0.3
_UPDATE_PACE = 0.25
_CLIP = 3.0
"""In each round, no instance's gradient counts as more than this times the batch's mean."""
_START_SPREAD = 0.3
"""The deviation of the first weights from an option's traits to its state."""
_STRENGTH_WEIGHT = 0.4
"""Before training, a logit depends only on how far the link is below the user's best."""
_UPDATE_SPREAD = 0.01
"""The rounds start by changing almost nothing, so that many of them are as stable as a few."""

_LOGIT = 0
"""The element of an option's state that is its logit, in units of `LOGIT_UNIT`."""
_TINY = 1e-30
"""Keeps a division finite where a gradient is 0."""


class RoundsNetwork(nn.Module):
    """The network of `rl`, which chooses for everyone at once. `descend` trains it.

    In each round, every option is told what it would meet if the others chose by their present
    chances, and a small network revises its logit. No weight depends on the size of the instance.
    It runs on the CPU.

    Args:
        widths: For each round, the most options that a user keeps.
        hidden: The hidden units of a round, which must be a multiple of 4.

    Example:
        >>> from baselines.training import RoundsNetwork
        >>> from mec_env import Scenario
        >>> instances = [Scenario(num_users=6).sample(seed) for seed in (0, 1)]
        >>> choices = RoundsNetwork(widths=(8, 4), hidden=8)(instances)
        >>> chosen = choices.sample(3)
        >>> choices.actions(chosen).shape  # Instances, samples and users.
        torch.Size([2, 3, 6])
        >>> choices.log_prob(chosen).shape
        torch.Size([2, 3])
    """

    def __init__(self, widths: Sequence[int], hidden: int = 24) -> None:
        super().__init__()
        if np.ndim(widths) != 1 or not len(widths):
            raise ValueError(f"widths takes a number for each round, not {widths!r}")
        self.widths = numbers("widths", widths, COUNT).tolist()
        hidden = checked_units(number("hidden", hidden, COUNT))
        start = _START_SPREAD * torch.randn(STATE, TRAITS)
        start[_LOGIT] = 0
        start[_LOGIT, Fact.BELOW_BEST_TRAIT] = _STRENGTH_WEIGHT
        self.start = nn.Parameter(start)
        # A round's weights are a shared part and its own, so that each learns from all the rounds.
        self.hidden = nn.Parameter(torch.randn(hidden, INPUTS) / INPUTS**0.5)
        self.update = nn.Parameter(_UPDATE_SPREAD * torch.randn(STATE, hidden))
        self.own_hidden = nn.Parameter(torch.zeros(len(widths), hidden, INPUTS))
        self.own_update = nn.Parameter(torch.zeros(len(widths), STATE, hidden))

    def _layers(self) -> tuple[Tensor, Tensor]:
        """Each round's two matrices: (rounds, hidden, INPUTS) and (rounds, STATE, hidden)."""
        update = _UPDATE_PACE * (self.update + _OWN_PACE * self.own_update)
        hidden = self.hidden + _OWN_PACE * self.own_hidden
        return hidden, update

    def forward(self, instances: Sequence[Instance]) -> Choices:
        """Each user's chances, for instances of one size.

        Returns:
            Their `Choices`. `chosen = choices.sample(count)` draws `count` times for each instance.
            `choices.actions(chosen)` are the actions, (instances, count, users), and
            `choices.log_prob(chosen)` their log-probabilities. `choices.log_prob_of(actions)`
            takes one action for each instance, and `choices.entropy()` is summed over the users.
        """
        count = len(instances)
        options = OptionBatch(instances, self.widths[0])
        state = self.start.expand(count, -1, -1).bmm(options.traits())  # (count, STATE, options)
        rounds = zip(self.widths, *self._layers(), strict=True)
        for index, (width, hidden, update) in enumerate(rounds):
            if index > 0 and width < options.width:
                state = options.narrow(state, width)
            if state.requires_grad:
                state.register_hook(_clipped)
            inputs = options.inputs(state)  # (count, INPUTS, options)
            units = hidden.expand(count, -1, -1).bmm(inputs).relu_()
            state = state.baddbmm(update.expand(count, -1, -1), units)  # Adds update @ units.

        by_rank = (options.width, options.users)
        logit = _with_local_first((LOGIT_UNIT * state[:, _LOGIT]).unflatten(1, by_rank))
        action = _with_local_first(options.actions().unflatten(1, by_rank))
        features = inputs[:, : len(Feature)].detach().unflatten(2, by_rank).transpose(1, 3)
        return Choices(logit.log_softmax(1).mT, action.mT, features)

    def save(self, path: PathLike) -> None:
        """Write the weights for `baselines.make("rl", weights=path)`, without pickle."""
        layers = (layer.detach().numpy() for layer in (self.start, *self._layers()))
        write_weights(path, RoundsWeights(np.array(self.widths), *layers))

    @classmethod
    def load(cls, path: PathLike) -> "RoundsNetwork":
        """Read what `save` wrote."""
        weights = read_weights(path)
        with torch.random.fork_rng():  # Initialising must not use up the caller's numbers.
            network = cls(weights.widths.tolist(), weights.hidden.shape[1])
        # The file has each round's whole weights. Their mean becomes the shared part.
        parts = {"start": weights.start}
        layers = {"hidden": weights.hidden, "update": weights.update / _UPDATE_PACE}
        for name, layer in layers.items():
            shared = layer.mean(0)
            parts[name] = shared
            parts[f"own_{name}"] = (layer - shared) / _OWN_PACE
        network.load_state_dict({name: torch.from_numpy(part) for name, part in parts.items()})
        return network


def _with_local_first(by_rank: Tensor) -> Tensor:
    """To (instances, ranks, users), add a first rank of zeros: local's logit, and its action."""
    return nn.functional.pad(by_rank, (0, 0, 1, 0))


def _clipped(gradient: Tensor) -> Tensor:
    """Where an instance's rounds nearly tip another way, its gradient would drown the others'."""
    norm = torch.linalg.vector_norm(gradient, dim=(1, 2), keepdim=True)
    return gradient * (_CLIP * norm.mean() / (norm + _TINY)).clamp(max=1)
