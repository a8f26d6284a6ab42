"""How many instances or episodes are worked on together."""

import math
from collections.abc import Sequence

from mec_env import Instance, Scenario
from mec_env._internal.support import most_tasks

# Our choices: a part is large enough to be worth sending to a worker, and small enough for its
# memory. An agent's batch is a part, so a change here would change the rounding of its scores.
_MOST_INSTANCES = 25
_MOST_GAINS = 40_000
_MOST_TASKS = 250_000


def part_size(problems: Scenario | Sequence[Instance]) -> int:
    gains = math.prod(problems.shape) if isinstance(problems, Scenario) else problems[0].gain.size
    size = min(_MOST_GAINS // gains, _MOST_INSTANCES)
    if isinstance(problems, Scenario) and problems.dynamics is not None:
        tasks = max(most_tasks(problems.dynamics, problems.num_users), 1)
        size = min(size, int(_MOST_TASKS / tasks))
    return max(size, 1)
