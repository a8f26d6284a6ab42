"""The critic that `PriceNetwork` and `RouteNetwork` both have."""

from torch import nn

_HIDDEN = 64
"""As in the stock networks of Stable-Baselines3's PPO."""


def new_critic(inputs: int) -> nn.Sequential:
    """Two hidden layers, from so many inputs to one value."""
    return nn.Sequential(
        nn.Linear(inputs, _HIDDEN),
        nn.ReLU(),
        nn.Linear(_HIDDEN, _HIDDEN),
        nn.ReLU(),
        nn.Linear(_HIDDEN, 1),
    )
