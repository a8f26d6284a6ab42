"""Another paper's model as a scenario: that of Tang and Wong (2022), with the values of their code.

Tasks cross links of a fixed rate, servers share their CPUs equally, and a late task is dropped.
docs/wider-model.md says where the two models still differ.

    python examples/tang_wong.py

It prints a table of three simple policies. Energy has no weight, so the overhead is in seconds.
"""

import numpy as np

from baselines.benchmark import compare
from mec_env import Scenario
from mec_env.extensions import FixedRate

INPUT_BITS = np.arange(2e6, 5e6, 1e5)  # A task has one of these sizes.
CYCLES_PER_BIT = 297
LINK_BPS = 14e6

network = Scenario(
    num_users=50,
    num_servers=5,
    local_hz=2.5e9,
    server_hz=41.8e9,
    tasks={"input_bits": INPUT_BITS, "cycles": CYCLES_PER_BIT * INPUT_BITS},
    time_weight=1,
    # Their model has no radio and no quota, so there is enough of both that neither runs out.
    num_subchannels=50,
    quota=500,
    interference=False,
)
dynamics = {
    "duration_s": 10,
    "arrival_rate_hz": 3,
    "deadline_s": 1,
    "failure_cost": 2,  # A dropped task counts as twice the deadline.
    "scheduler": "equal",
    "send_queue": True,  # A user decides for a task at once, and its uploads then queue.
    "refuse_late": False,  # A task is tried even if it cannot end in time.
    "extensions": [FixedRate(LINK_BPS)],
}
print(compare(["local", "random", "greedy"], network, dynamic=dynamics, instances=2))
