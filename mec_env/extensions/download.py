"""Results that must come back. This shows how an extension's terms add time and energy."""

import numpy as np

from mec_env import Extension, Terms, World
from mec_env.options import check_number


class Download(Extension):
    """The result of an offloaded task takes time and energy to come back from its host.

    The defaults are our choice: a result that is much smaller than the input, and a receiver that
    draws less than a sender.

    Args:
        ratio: The bits of a result over the bits of its task's input.
        rate_bps: The rate at which a result comes back. Downloads do not slow each other.
        power_w: What a user draws while it receives.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import Download
        >>> download = Download(ratio=0.5, rate_bps=1e7)
        >>> env = DynamicEnv(scenario="small", input_bits=4e6, extensions=[download])
        >>> _ = env.reset(seed=0)
        >>> env.state.terms.after_s[env.state.user].tolist()  # Locally, and on each server.
        [0.0, 0.2, 0.2, 0.2]
    """

    def __init__(self, ratio: float = 0.2, rate_bps: float = 2e7, power_w: float = 0.05) -> None:
        self.ratio = check_number("ratio", ratio, at_least=0)
        self.rate_bps = check_number("rate_bps", rate_bps, above=0)
        self.power_w = check_number("power_w", power_w, at_least=0)

    def terms(self, world: World) -> Terms:
        """The time and the energy of the way back, for each user's first waiting task."""
        state = world.state
        result_bits = self.ratio * state.users.input_bits

        # A row for each user, and a column for each place. Place 0 is the user's own device, where
        # the result already is, and the others are the hosts.
        download_s = np.zeros((len(result_bits), 1 + len(state.hosts.hz)))
        download_s[:, 1:] = result_bits[:, None] / self.rate_bps
        return Terms(after_s=download_s, energy_j=self.power_w * download_s)
