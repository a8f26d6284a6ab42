"""Write a policy for the static problem as a function, and see how far it is from the optimum.

    python examples/own_policy.py

It prints two tables. The rule has an overhead of 51.81, which is 91% above the lower bound.
Computing locally has 82.47, and JCORAMS 37.75.
"""

import numpy as np

from baselines.benchmark import compare
from mec_env import Instance

LOCAL = 0  # In an action. The links count from 1.
STRONG_SNR = 1000  # 30 dB. Our choice: only users close to a server send, so few interfere.


def strong_links_only(instance: Instance) -> np.ndarray:
    """Each user asks for its best link if that is strong, and else computes locally."""
    gains = instance.gain.reshape(instance.num_users, -1)  # (users, links)
    best_link = 1 + gains.argmax(axis=1)
    best_snr = instance.max_power_w * gains.max(axis=1) / instance.noise_w
    return np.where(best_snr >= STRONG_SNR, best_link, LOCAL)


print(compare([strong_links_only, "local", "jcorams", "greedy"], suite="default"))
