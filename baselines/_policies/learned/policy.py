"""Deciding with the network: the surest user chooses, and the rest are predicted anew."""

from pathlib import Path

import numpy as np
import torch

from baselines._parallel.torch_threads import one_thread
from baselines._policies.base import Policy
from baselines._policies.learned.graph import WIDTH, commit, graph_of
from baselines._policies.learned.network import ELSEWHERE, OptionNetwork
from mec_env import Instance, evaluate
from mec_env._internal.kernels import LOCAL, Array, network_of, new_periods, new_plan, set_instance
from mec_env._internal.support import COUNT, PathLike, number, seed_of

WEIGHTS = Path(__file__).with_name("weights.npz")
_USERS_A_CHOICE = 8
"""One user in this many of those pending chooses at each step, so that steps grow slowly."""
_MAX_PAIRS = 10_000_000
"""The pairs of options that are held at once, over all samples."""
_MAX_PAIRS_A_SAMPLE = 500_000_000
"""An instance with more is refused, since a single pass would need over 2 GB."""
_GB_A_PAIR = 4e-9
"""A pair's harm is one float32."""
_KEEN_FIRST = 100
"""This is more than any two users' sureness differs, so all who would offload choose first."""
_CLASSES_WITHOUT_LINK = 2
"""The network's last two classes, ELSEWHERE and STAY_LOCAL, name no option."""


class Learned(Policy):
    """One greedy pass; with `samples=k`, the best of that pass and k - 1 sampled ones.

    `weights` is a file that `train/learned.py` wrote; by default the shipped one.
    """

    def __init__(self, samples: int = 1, seed: int = 0, weights: PathLike = WEIGHTS) -> None:
        self._samples = number("samples", samples, COUNT)
        self._seed = seed_of(seed)
        self._network = OptionNetwork.load(weights)

    def decide(self, instance: Instance) -> Array:
        pairs = network_of(instance).gain.shape[2] * (WIDTH * instance.num_users) ** 2
        if pairs > _MAX_PAIRS_A_SAMPLE:
            raise ValueError(
                f"learned would need {_GB_A_PAIR * pairs:.0f} GB for {instance.num_users} users on "
                f"{instance.num_subchannels} subchannels; use search"
            )
        generator = np.random.default_rng(self._seed)
        with torch.inference_mode(), one_thread():
            actions = list(self._roll_out(instance, 1, None))
            most_at_once = max(1, _MAX_PAIRS // pairs)
            while len(actions) < self._samples:
                count = min(self._samples - len(actions), most_at_once)
                actions.extend(self._roll_out(instance, count, generator))
        if len(actions) == 1:
            return actions[0]
        return min(actions, key=lambda action: evaluate(instance, action).overhead)

    def _roll_out(
        self, instance: Instance, count: int, generator: np.random.Generator | None
    ) -> Array:
        """(count, users): the actions of so many passes, which are greedy without a generator."""
        network = network_of(instance)
        periods = new_periods(network.gain.shape, 1)
        plan = new_plan(network.gain.shape)
        set_instance(periods, 0, instance)
        links = np.zeros((count, instance.num_users), np.int64)
        pending = np.tile(np.arange(instance.num_users), (count, 1))
        while pending.shape[1] > 0:
            graph = graph_of(periods, np.zeros(count, np.int64), links, pending)
            if not graph.link.any():
                break
            belief = self._network(graph).numpy().copy()
            belief[..., ELSEWHERE] = -np.inf
            padding = ((0, 0), (0, 0), (0, _CLASSES_WITHOUT_LINK))
            choices = np.pad(options_by_user(graph.link), padding, constant_values=LOCAL)

            # The surest come first. Local is final, so it waits until no user would rather offload.
            is_keen = _likeliest(choices, belief) != LOCAL
            sureness = belief.max(axis=-1)
            order = np.argsort(-sureness - _KEEN_FIRST * is_keen, axis=1, kind="stable")

            if generator is not None:  # The likeliest after Gumbel noise is a draw by the belief.
                belief += generator.gumbel(size=belief.shape)
            picks = np.take_along_axis(_likeliest(choices, belief), order, axis=1)
            pending = np.take_along_axis(pending, order, axis=1)
            now = max(1, pending.shape[1] // _USERS_A_CHOICE)
            for sample in range(count):
                commit(network, plan, links[sample], pending[sample, :now], picks[sample, :now])
            pending = pending[:, now:].copy()
        return links


def _likeliest(choices: Array, belief: Array) -> Array:
    """(batch, users): the link that each user believes in most."""
    best = belief.argmax(axis=-1, keepdims=True)
    return np.take_along_axis(choices, best, axis=-1)[..., 0]


def options_by_user(link: Array) -> Array:
    """A graph's links in the order of the network's output: (batch, users, subchannels * WIDTH)."""
    batch, subchannels, _ = link.shape
    by_user = link.reshape(batch, subchannels, -1, WIDTH).swapaxes(1, 2)
    return by_user.reshape(batch, -1, subchannels * WIDTH)
