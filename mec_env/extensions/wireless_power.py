"""Servers charge the users' batteries by radio, beside `harvest_w`. It needs `battery_j`."""

import warnings

import numpy as np

from mec_env import Extension, World
from mec_env._checks import NOT_NEGATIVE, Range, number

_NEGLIGIBLE_SHARE = 1e-3
"""So little of a battery, harvested over a whole episode, changes next to nothing."""


class WirelessPower(Extension):
    """Each sends `power_w`, spread over its subchannels. Users keep `efficiency` of what comes."""

    def __init__(self, power_w: float = 3.0, efficiency: float = 0.51) -> None:
        self.power_w = number("power_w", power_w, NOT_NEGATIVE)
        self.efficiency = number("efficiency", efficiency, Range("a number from 0 to 1", 0, 1))

    def reset(self, world: World) -> None:
        if world.scenario.dynamics["battery_j"] is None:
            raise ValueError("there is no battery to charge: set battery_j")
        harvested_j = self._harvest_w(world) * world.scenario.dynamics["duration_s"]
        is_negligible = harvested_j < _NEGLIGIBLE_SHARE * world.state.users.battery_j
        if harvested_j.any() and is_negligible.mean() > 1 / 2:
            warnings.warn(
                "WirelessPower brings most users under a thousandth of their battery in a whole "
                "episode, so it changes next to nothing. Radio charging needs a channel that loses "
                "little: lower path_loss_db or area_m, or raise power_w",
                stacklevel=2,
            )

    def update(self, world: World) -> None:
        # For this slot only, so that it adds to whatever else the users harvest.
        harvest_w = world.state.users.harvest_w + self._harvest_w(world)
        world.set(harvest_w=harvest_w, lasting=False)

    def _harvest_w(self, world: World) -> np.ndarray:
        """(users,): what each keeps of the power that reaches it from all servers."""
        received_w = self.power_w * world.state.gain.mean(axis=2).sum(axis=1)
        return self.efficiency * received_w
