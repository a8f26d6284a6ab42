"""Another paper's model as a scenario: that of CCM-MADRL, with the values of its code.

Each of 50 users has a task in each of ten steps. One server has eight cores and a queue, and users
set their CPU's speed and their power. docs/wider-model.md says where the two models still differ.

    python examples/ccm_madrl.py

It prints a table of three simple policies.
"""

import numpy as np

from baselines.benchmark import compare
from mec_env import Extension, Scenario, World

USERS = 50
CORES = 8
CORE_HZ = 4e9
GAIN_DECADES = (0.5, 1.4)  # A user's gain over the noise is 5 to 14 dB.
POWERS_DBM = range(1, 25)
KILOBYTE_BITS = 8192
LEAST_TASK = (1 * KILOBYTE_BITS, 300)  # Its input bits, and its cycles for each bit.
GREATEST_TASK = (50 * KILOBYTE_BITS, 737.5)
TABLE_ROWS = 5000  # Our choice: tasks come from a table, which is long enough to seem continuous.


class Gains(Extension):
    """Draws each user's gain for an episode, since their model has no positions."""

    def reset(self, world: World) -> None:
        decades = world.rng.uniform(*GAIN_DECADES, size=(USERS, 1))
        world.set(gain_factor=10**decades)


def watts(dbm: float) -> float:
    return 10 ** (dbm / 10 - 3)


table = np.random.default_rng(0).uniform(LEAST_TASK, GREATEST_TASK, size=(TABLE_ROWS, 2))
network = Scenario(
    num_users=USERS,
    num_servers=1,
    num_subchannels=10,
    bandwidth_hz=4e6,
    # The gain is -130 dB everywhere, and the noise is -130 dBW. So the two cancel, and the SNR is
    # the power in watts times the factor of `Gains`.
    noise_dbm=-100,
    path_loss_db=130,
    path_loss_slope_db=0,
    fading="none",
    local_hz={"uniform": [0.4e9, 1.5e9]},
    server_hz=CORES * CORE_HZ,
    max_power_w={"choice": [watts(dbm) for dbm in POWERS_DBM]},
    tasks={"input_bits": table[:, 0], "cycles_per_bit": table[:, 1]},
)
dynamics = {
    # Ten steps, with a task for each user in each.
    "slot_s": 1,
    "duration_s": 10,
    "arrival_rate_hz": 1,
    "deadline_s": {"uniform": [0.1, 0.9]},
    "failure_cost": 1,
    "refuse_late": False,  # A task is tried even if it cannot end in time.
    "scheduler": "fcfs",
    "cores": CORES,
    "controls": ["local_hz", "power_w"],
    "extensions": [Gains()],
}
print(compare(["local", "random", "greedy"], network, dynamic=dynamics, instances=2))
