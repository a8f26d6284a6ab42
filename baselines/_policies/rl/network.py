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

# An optimiser moves every parameter at one pace. These slow the parts that else make training fail.
_OWN_PACE, _UPDATE_PACE = 0.3, 0.25
_CLIP = 3.0
"""In each round, no instance's gradient counts as more than this times the batch's mean."""


class RoundsNetwork(nn.Module):
    """Chooses for everyone at once. Call it on instances of one size to get their `Choices`.

    In each round, every option is told what it would meet if the others chose by their present
    chances, and a small network revises its logit. `widths` has a number for each round: the
    most options that a user keeps. No weight depends on the size of the instance. It runs on
    the CPU.
    """

    def __init__(self, widths: Sequence[int], hidden: int = 24) -> None:
        super().__init__()
        if np.ndim(widths) != 1 or not len(widths):
            raise ValueError(f"widths takes a number for each round, not {widths!r}")
        self.widths = numbers("widths", widths, COUNT).tolist()
        hidden = checked_units(number("hidden", hidden, COUNT))
        start = 0.3 * torch.randn(STATE, TRAITS)
        start[0] = 0.4 * (torch.arange(TRAITS) == Fact.BELOW_BEST_TRAIT)  # Stronger is likelier.
        self.start = nn.Parameter(start)
        # A round's weights are a shared part and its own, so that each learns from all the rounds.
        self.hidden = nn.Parameter(torch.randn(hidden, INPUTS) / INPUTS**0.5)
        self.update = nn.Parameter(0.01 * torch.randn(STATE, hidden))
        self.own_hidden = nn.Parameter(torch.zeros(len(widths), hidden, INPUTS))
        self.own_update = nn.Parameter(torch.zeros(len(widths), STATE, hidden))

    def _layers(self) -> tuple[Tensor, Tensor]:
        update = _UPDATE_PACE * (self.update + _OWN_PACE * self.own_update)
        return self.hidden + _OWN_PACE * self.own_hidden, update

    def forward(self, instances: Sequence[Instance]) -> Choices:
        options, count = OptionBatch(instances, self.widths[0]), len(instances)
        state = self.start.expand(count, -1, -1).bmm(options.traits())
        rounds = zip(self.widths, *self._layers(), strict=True)
        for index, (width, hidden, update) in enumerate(rounds):
            if index and width < options.width:
                state = options.narrow(state, width)
            if state.requires_grad:
                state.register_hook(_clipped)
            inputs = options.inputs(state)
            units = hidden.expand(count, -1, -1).bmm(inputs).relu_()
            state = state.baddbmm(update.expand(count, -1, -1), units)
        by_rank = options.width, options.users
        logit, action = (
            nn.functional.pad(each.unflatten(1, by_rank), (0, 0, 1, 0))
            for each in (LOGIT_UNIT * state[:, 0], options.actions())
        )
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
        parts = {"start": weights.start}
        for name, layer in (("hidden", weights.hidden), ("update", weights.update / _UPDATE_PACE)):
            shared = layer.mean(0)
            parts |= {name: shared, f"own_{name}": (layer - shared) / _OWN_PACE}
        network.load_state_dict({name: torch.from_numpy(part) for name, part in parts.items()})
        return network


def _clipped(gradient: Tensor) -> Tensor:
    """Where an instance's rounds nearly tip another way, its gradient would drown the others'."""
    norm = torch.linalg.vector_norm(gradient, dim=(1, 2), keepdim=True)
    return gradient * (_CLIP * norm.mean() / (norm + 1e-30)).clamp(max=1)
