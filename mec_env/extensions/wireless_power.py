"""Servers charge the users' batteries by radio, beside `harvest_w`. It needs `battery_j`."""

from mec_env import Extension, World
from mec_env._checks import NOT_NEGATIVE, Range, number


class WirelessPower(Extension):
    """Each sends `power_w`, spread over its subchannels. Users keep `efficiency` of what comes."""

    def __init__(self, power_w: float = 3.0, efficiency: float = 0.51) -> None:
        self.power_w = number("power_w", power_w, NOT_NEGATIVE)
        self.efficiency = number("efficiency", efficiency, Range("a number from 0 to 1", 0, 1))

    def reset(self, world: World) -> None:
        if world.scenario.dynamics["battery_j"] is None:
            raise ValueError("there is no battery to charge: set battery_j")

    def update(self, world: World) -> None:
        received_w = self.power_w * world.state.gain.mean(axis=2).sum(axis=1)
        # For this slot only, so that it adds to whatever else the users harvest.
        harvest_w = world.state.users.harvest_w + self.efficiency * received_w
        world.set(harvest_w=harvest_w, lasting=False)
