"""Charging by radio. This shows how an extension adds to a field that others may set too."""

import warnings

import numpy as np

from mec_env import Extension, World
from mec_env.options import check_number

NEGLIGIBLE_SHARE = 1e-3
"""So little of a battery, harvested over a whole episode, changes next to nothing."""


class WirelessPower(Extension):
    """Servers charge the users' batteries by radio, through the same gains that uploads meet.

    The scenario needs `battery_j`. What a user gets is added to its own `harvest_w`. The default
    channel loses so much that little arrives, so there is a warning if most users get next to
    nothing. The defaults are our choice: the power of a commercial radio charger, and a harvester
    that keeps about half.

    Args:
        power_w: What each server sends, spread evenly over its subchannels.
        efficiency: The share, from 0 to 1, that a user keeps of the power that reaches it.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import WirelessPower
        >>> near = {"server_sites": [[0, 0]], "user_sites": [[10, 0]], "speed_mps": 0}
        >>> channel = {"path_loss_db": 70, "path_loss_slope_db": 20, "fading": "none"}
        >>> charging = WirelessPower(power_w=3, efficiency=0.5)
        >>> env = DynamicEnv(battery_j=10, extensions=[charging], **near, **channel)
        >>> _ = env.reset(seed=0)
        >>> env.state.users.harvest_w.round(6).tolist()  # These 10 m lose 30 dB.
        [0.0015]
    """

    def __init__(self, power_w: float = 3.0, efficiency: float = 0.51) -> None:
        self.power_w = check_number("power_w", power_w, at_least=0)
        self.efficiency = check_number("efficiency", efficiency, at_least=0, at_most=1)

    def reset(self, world: World) -> None:
        """Refuse a scenario without batteries, and warn of one in which charging does nothing."""
        settings = world.scenario.dynamics
        if settings["battery_j"] is None:
            raise ValueError("there is no battery to charge: set battery_j")

        harvested_j = self._harvest_w(world) * settings["duration_s"]
        is_negligible = harvested_j < NEGLIGIBLE_SHARE * world.state.users.battery_j
        is_switched_on = harvested_j.any()  # Whoever sets power_w=0 expects nothing.
        if is_switched_on and is_negligible.mean() > 1 / 2:
            warnings.warn(
                f"{type(self).__name__} brings most users under a thousandth of their battery in a "
                "whole episode, so it changes next to nothing. Radio charging needs a channel that "
                "loses little: lower path_loss_db or area_m, or raise power_w",
                stacklevel=2,
            )

    def update(self, world: World) -> None:
        """Add to each user's harvest what this slot's gains bring it."""
        # For this slot only, so that it adds to whatever else the users harvest.
        harvest_w = world.state.users.harvest_w + self._harvest_w(world)
        world.set(harvest_w=harvest_w, lasting=False)

    def _harvest_w(self, world: World) -> np.ndarray:
        """(users,): what each keeps of the power that reaches it from all servers."""
        gain = world.state.gain.mean(axis=2)  # (users, servers), over the subchannels.
        received_w = self.power_w * gain.sum(axis=1)
        return self.efficiency * received_w
