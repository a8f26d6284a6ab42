"""How many instances or episodes are worked on together."""

import math
from collections.abc import Sequence

from mec_env import Instance, Scenario
from mec_env._internal.support import most_tasks

_MOST = 25
_GAINS = 40_000
_TASKS = 250_000


def part_size(source: Scenario | Sequence[Instance]) -> int:
    gains = math.prod(source.shape) if isinstance(source, Scenario) else source[0].gain.size
    size = min(_GAINS // gains, _MOST)
    if isinstance(source, Scenario) and source.dynamics is not None:
        size = min(size, int(_TASKS / max(most_tasks(source.dynamics, source.num_users), 1)))
    return max(size, 1)
