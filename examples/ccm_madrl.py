"""The model of CCM-MADRL, with the values of its code: a task for everyone in each of ten steps."""

import numpy as np

from baselines.benchmark import compare
from mec_env import Extension, Scenario


class Gains(Extension):
    def reset(self, world):  # Loss and noise cancel below, so this is the gain over the noise.
        world.set(gain_factor=10 ** world.rng.uniform(0.5, 1.4, (50, 1)))


bits, per_bit = np.random.default_rng(0).uniform([8192, 300], [50 * 8192, 737.5], (5000, 2)).T
network = {"num_users": 50, "num_servers": 1, "num_subchannels": 10, "bandwidth_hz": 4e6}
network |= {"noise_dbm": -100, "path_loss_db": 130, "path_loss_slope_db": 0, "fading": "none"}
network |= {"local_hz": {"uniform": [0.4e9, 1.5e9]}, "server_hz": 8 * 4e9}
network |= {"max_power_w": {"choice": [10 ** (dbm / 10 - 3) for dbm in range(1, 25)]}}
network |= {"tasks": {"input_bits": bits, "cycles_per_bit": per_bit}}
rules = {"slot_s": 1, "duration_s": 10, "arrival_rate_hz": 1, "failure_cost": 1}
rules |= {"deadline_s": {"uniform": [0.1, 0.9]}, "refuse_late": False, "extensions": [Gains()]}
rules |= {"scheduler": "fcfs", "cores": 8, "controls": ["local_hz", "power_w"]}
print(compare(["local", "random", "greedy"], Scenario(**network), dynamic=rules, instances=2))
