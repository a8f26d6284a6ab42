"""Training examples: a teacher's solution with some users' choices hidden."""

from collections.abc import Sequence

import numpy as np
import torch

from baselines._policies.learned.graph import graph_of
from baselines._policies.learned.network import ELSEWHERE, STAY_LOCAL, OptionNetwork
from baselines._policies.learned.policy import options_by_user
from mec_env import Instance
from mec_env._internal.kernels import LOCAL, Array, new_periods, set_instance


class Lessons:
    """Instances of one size, and a good action for each."""

    def __init__(self, instances: Sequence[Instance], actions: Array) -> None:
        self._periods = new_periods(instances[0].gain.shape, len(instances))
        for index, instance in enumerate(instances):
            set_instance(self._periods, index, instance)
        self._actions = np.array(actions, np.int64)

    def loss(
        self, network: OptionNetwork, size: int, generator: np.random.Generator
    ) -> torch.Tensor:
        """Hide random users in `size` random solutions: the cross-entropy of their choices."""
        count, users = self._actions.shape
        which, hidden = generator.integers(count, size=size), generator.integers(1, users + 1)
        pending = generator.random((size, users)).argsort(axis=1)[:, :hidden].copy()
        links = self._actions[which]
        truth = np.take_along_axis(links, pending, 1)
        np.put_along_axis(links, pending, LOCAL, 1)
        graph = graph_of(self._periods, which, links, pending)
        belief = network(graph).flatten(0, 1)
        hits = options_by_user(graph.link) == truth[..., None]
        classes = np.where(hits.any(-1), hits.argmax(-1), ELSEWHERE)
        classes[truth == LOCAL] = STAY_LOCAL
        return -belief[np.arange(len(belief)), classes.ravel()].mean()
