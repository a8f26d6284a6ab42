"""Write a policy as a function, and see how far it is from the best known."""

import numpy as np

from baselines.benchmark import compare


def strong_links_only(instance):
    """Each user asks for its best link, if the SNR there is at least 30 dB."""
    gains = instance.gain.reshape(instance.num_users, -1)
    snr = instance.max_power_w * gains.max(axis=1) / instance.noise_w
    return np.where(snr >= 1000, 1 + gains.argmax(axis=1), 0)


print(compare([strong_links_only, "local", "jcorams", "greedy"], suite="default"))
