"""Servers go down and come back. Their tasks wait, and a cloud stays up."""

import numpy as np

from mec_env import Extension, World
from mec_env._checks import POSITIVE, number


class Outages(Extension):
    """Each starts up. Its spells are exponential, with the means `up_s` and `down_s`."""

    def __init__(self, up_s: float = 10.0, down_s: float = 1.0) -> None:
        self.up_s = number("up_s", up_s, POSITIVE)
        self.down_s = number("down_s", down_s, POSITIVE)

    def reset(self, world: World) -> None:
        self.is_down = np.zeros(world.scenario.num_servers, bool)

    def update(self, world: World) -> None:
        num_servers = world.scenario.num_servers
        share = self.down_s / (self.up_s + self.down_s)
        memory = np.exp(-world.state.slot_s * (1 / self.up_s + 1 / self.down_s))
        self.is_down = world.rng.random(num_servers) < share + memory * (self.is_down - share)
        # For this slot only, so that a server comes back at whatever speed it would have had.
        present_hz = world.state.hosts.hz[:num_servers]
        world.set(server_hz=np.where(self.is_down, 0.0, present_hz), lasting=False)
