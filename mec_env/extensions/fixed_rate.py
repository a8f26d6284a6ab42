"""Uploads at a given rate. This shows how an extension sets a field of the world once."""

from numpy.typing import ArrayLike

from mec_env import Extension, World
from mec_env.options import check_numbers


class FixedRate(Extension):
    """Uploads run at a given rate, whatever the gain, for a model without a radio channel.

    The scenario needs `interference=False`.

    Args:
        rate_bps: The rate of an upload. It broadcasts to (users, servers), so it may be one number,
            one for each server, or a table. A rate of 0 closes that server to that user. The
            default is that of Tang and Wong (2022).

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import FixedRate
        >>> rates = FixedRate([1e7, 0, 2e7])
        >>> env = DynamicEnv(scenario="small", interference=False, extensions=[rates])
        >>> _ = env.reset(seed=0)
        >>> env.state.rates_bps()[0, :, 0].round().tolist()  # From user 0 to each server.
        [10000000.0, 0.0, 20000000.0]
    """

    def __init__(self, rate_bps: ArrayLike = 14e6) -> None:
        self.rate_bps = check_numbers("rate_bps", rate_bps, at_least=0).tolist()

    def reset(self, world: World) -> None:
        """Set the rates, which then last for the whole episode."""
        world.set(rate_bps=self.rate_bps)
