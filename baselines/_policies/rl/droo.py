"""How DROO decides (Huang, Bi and Zhang, IEEE TMC 2020), with links for its binary choices."""

import numpy as np

from baselines._policies.base import Policy
from baselines._policies.rl.policy import Rl
from mec_env import Instance, overheads
from mec_env._internal.kernels import Array
from mec_env._internal.support import COUNT, PathLike, number

_TINY = 1e-30
"""This keeps the logarithm of a draw of 0 finite."""


class Droo(Policy):
    """A run of `train/droo.py`: make candidates from the network's scores, and play the best."""

    def __init__(self, weights: PathLike, candidates: int) -> None:
        self._network = Rl(weights)
        self._count = number("candidates", candidates, COUNT)

    def decide(self, instance: Instance) -> Array:
        logit, action = self._network.choices(instance)
        chosen = quantise(logit, self._count, np.random.default_rng(0))
        actions = np.take_along_axis(action.T, chosen, 0)
        return actions[overheads(instance, actions).argmin()]


def quantise(logit: Array, count: int, generator: np.random.Generator) -> Array:
    """(count, users): candidate choices, from logits of shape (users, choices).

    The first is each user's likeliest choice. The next ones, up to half of all, each turn one user
    to its second choice, the least sure user first. The rest are the likeliest after Gumbel noise,
    because a link can change hands only if two users move at once.
    """
    rising = logit.argsort(axis=1, kind="stable")
    first = rising[:, -1]
    second = rising[:, -2]
    users = np.arange(len(logit))
    lead = logit[users, first] - logit[users, second]
    unsure = lead.argsort(kind="stable")[: count // 2]

    rounded = np.tile(first, (1 + len(unsure), 1))
    rounded[1 + np.arange(len(unsure)), unsure] = second[unsure]

    # Minus the logarithm of an exponential draw is Gumbel noise.
    draws = generator.standard_exponential((count - len(rounded), *logit.shape), np.float32)
    noisy = (logit - np.log(draws + _TINY)).argmax(axis=2)
    return np.concatenate([rounded, noisy])
