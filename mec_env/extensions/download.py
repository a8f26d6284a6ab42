"""A result takes time and energy to come back from its host."""

import numpy as np

from mec_env import Extension, Terms, World
from mec_env._checks import NOT_NEGATIVE, POSITIVE, number


class Download(Extension):
    """It has `ratio` times the input's bits, and the user draws `power_w` to receive it."""

    def __init__(self, ratio: float = 0.2, rate_bps: float = 2e7, power_w: float = 0.05) -> None:
        self.ratio = number("ratio", ratio, NOT_NEGATIVE)
        self.rate_bps = number("rate_bps", rate_bps, POSITIVE)
        self.power_w = number("power_w", power_w, NOT_NEGATIVE)

    def terms(self, world: World) -> Terms:
        is_host = np.arange(1 + len(world.state.hosts.hz)) > 0
        seconds = np.outer(self.ratio * world.state.users.input_bits / self.rate_bps, is_host)
        return Terms(after_s=seconds, energy_j=self.power_w * seconds)
