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
    """A teacher's solutions, from which an `OptionNetwork` learns to fill in the gaps.

    Args:
        instances: Instances of one size.
        actions: (instances, users): a good action for each, such as `search` finds.

    Example:
        >>> import numpy as np
        >>> import baselines
        >>> from baselines.training import Lessons, OptionNetwork
        >>> from mec_env import Scenario
        >>> instances = [Scenario.load("small").sample(seed) for seed in range(4)]
        >>> teacher = baselines.make("greedy")
        >>> lessons = Lessons(instances, np.array([teacher.decide(each) for each in instances]))
        >>> loss = lessons.loss(OptionNetwork(), size=2, generator=np.random.default_rng(0))
        >>> loss.item() > 0
        True
    """

    def __init__(self, instances: Sequence[Instance], actions: Array) -> None:
        self._periods = new_periods(instances[0].gain.shape, len(instances))
        for index, instance in enumerate(instances):
            set_instance(self._periods, index, instance)
        self._actions = np.array(actions, np.int64)

    def loss(
        self, network: OptionNetwork, size: int, generator: np.random.Generator
    ) -> torch.Tensor:
        """Hide some users' choices in some solutions, and see how well the network guesses them.

        Args:
            network: The pupil.
            size: How many solutions to draw. The same random number of users is hidden in each.
            generator: The source of these draws.

        Returns:
            The mean cross-entropy of the hidden choices, as a scalar to descend on.
        """
        count, users = self._actions.shape
        drawn = generator.integers(count, size=size)
        num_hidden = generator.integers(1, users + 1)
        shuffled_users = generator.random((size, users)).argsort(axis=1)
        pending = shuffled_users[:, :num_hidden].copy()  # (size, hidden users)

        links = self._actions[drawn]
        true_links = np.take_along_axis(links, pending, 1)
        np.put_along_axis(links, pending, LOCAL, 1)
        graph = graph_of(self._periods, drawn, links, pending)
        log_probs = network(graph).flatten(0, 1)  # (size * hidden users, classes)

        # A user's true class is the option that has its link, or else one of the last two.
        is_true_option = options_by_user(graph.link) == true_links[..., None]
        classes = np.where(is_true_option.any(-1), is_true_option.argmax(-1), ELSEWHERE)
        classes[true_links == LOCAL] = STAY_LOCAL
        return -log_probs[np.arange(len(log_probs)), classes.ravel()].mean()
