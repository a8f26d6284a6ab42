"""How much better than expected each action of a rollout did, with the luck taken out.

Every tensor here is (steps, environments), unless it says otherwise.
"""

import torch
from torch import Tensor

_TINY = 1e-6
"""Keeps a division finite where nothing varies."""
_UNSEEN_COPIES = 0.3
"""Our choice: the other copies' mean counts so many more copies, with an advantage of 0. It is then
a little too small, so that the critic still learns what all copies have in common."""


def traced(values: Tensor, fade: Tensor) -> Tensor:
    """Add to each value the later ones, as they fade. It works in place."""
    for step in reversed(range(len(values) - 1)):
        values[step] += fade[step] * values[step + 1]
    return values


def luck_of_copies(advantages: Tensor, moments: Tensor, copies: int) -> Tensor:
    """The advantage that the other copies had at the same moment of the same episode.

    It holds the luck that all share, and no action of a copy's own can change it.
    """
    advantages = advantages.T  # From here on, (environments, steps).
    moments = moments.T.contiguous()
    environments, steps = moments.shape
    total = torch.zeros_like(advantages)
    count = torch.zeros_like(advantages)
    for shift in range(1, copies):
        other = torch.arange(environments).view(-1, copies).roll(shift, 1).flatten()
        step = torch.searchsorted(moments[other], moments)  # The other's, then or next.
        was_there = (step < steps) & (moments >= moments[other, :1])
        total += advantages[other].gather(1, step.clamp(max=steps - 1)) * was_there
        count += was_there
    return (total / (count + _UNSEEN_COPIES)).T


def luck_of_arrivals(advantages: Tensor, surplus: Tensor) -> Tensor:
    """The part of the advantages that the surplus of later arrivals explains, by least squares.

    No action changes how many tasks arrive next, yet that is most of the variance.
    """
    return surplus * (advantages * surplus).sum() / (surplus.square().sum() + _TINY)


def standardised(advantages: Tensor) -> Tensor:
    """With a mean of 0 and a deviation of 1."""
    return (advantages - advantages.mean()) / (advantages.std() + _TINY)
