"""The model of Tang and Wong (2022), with the values of their code. The score is in seconds."""

import numpy as np

from baselines.benchmark import compare
from mec_env import Scenario
from mec_env.extensions import FixedRate

bits = np.arange(2e6, 5e6, 1e5)
network = {"num_users": 50, "num_servers": 5, "local_hz": 2.5e9, "server_hz": 41.8e9}
network |= {"tasks": {"input_bits": bits, "cycles": 297 * bits}, "time_weight": 1}
network |= {"num_subchannels": 50, "quota": 500, "interference": False}  # Neither runs out.
rules = {"duration_s": 10, "arrival_rate_hz": 3, "deadline_s": 1, "failure_cost": 2}
rules |= {"scheduler": "equal", "send_queue": True, "refuse_late": False}
rules |= {"extensions": [FixedRate(14e6)]}
print(compare(["local", "random", "greedy"], Scenario(**network), dynamic=rules, instances=2))
