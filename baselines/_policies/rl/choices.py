"""What the torch network returns."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from baselines._policies.rl.droo import quantise

_NO_OPTION = -1e3
"""The log-chance of a link that is no option: as good as impossible, but finite for a loss."""


class Choices(NamedTuple):
    """What each user may do. Choice 0 is local, and the others are its remaining options."""

    log_chance: Tensor
    """(instances, users, choices)."""
    action: Tensor
    """(instances, users, choices) int64: the number that stands for the choice in an action."""
    features: Tensor
    """(instances, users, choices - 1, features): the last round's forecast, for a critic."""

    def sample(self, count: int) -> Tensor:
        """(instances, count, users): choices drawn by their chances."""
        chances = self.log_chance.detach().exp().flatten(0, 1)
        drawn = torch.multinomial(chances, count, replacement=True)
        return drawn.view(len(self.action), -1, count).mT

    def candidates(self, count: int, generator: np.random.Generator) -> Tensor:
        """(instances, count, users): the choices that DROO would price."""
        logits = self.log_chance.detach().contiguous().numpy()
        by_instance = [quantise(logit, count, generator) for logit in logits]
        return torch.from_numpy(np.array(by_instance))

    def actions(self, chosen: Tensor) -> Tensor:
        """The actions that choices of shape (instances, count, users) stand for."""
        return self.action.mT.gather(1, chosen)

    def log_prob(self, chosen: Tensor) -> Tensor:
        """(instances, count): the log-probability that every user chooses so."""
        return self.log_chance.mT.gather(1, chosen).sum(2)

    def log_prob_of(self, actions: Tensor) -> Tensor:
        """(instances,): the log-probability of one action for each instance.

        A link that is no option is all but ruled out.
        """
        log_chance = self.log_chance.where(self.action == actions[..., None], _NO_OPTION)
        return log_chance.amax(2).sum(1)

    def entropy(self) -> Tensor:
        """(instances,): summed over the users."""
        return -(self.log_chance.exp() * self.log_chance).sum((1, 2))
