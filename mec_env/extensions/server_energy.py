"""The hosts' energy counts in the overhead."""

import numpy as np

from mec_env import Extension, Terms, World
from mec_env._checks import NOT_NEGATIVE, number


class ServerEnergy(Extension):
    """A cycle takes `kappa` times the host's whole speed squared, and a joule costs `weight`."""

    def __init__(self, kappa: float = 1e-28, weight: float = 0.1) -> None:
        self.kappa = number("kappa", kappa, NOT_NEGATIVE)
        self.weight = number("weight", weight, NOT_NEGATIVE)

    def reset(self, world: World) -> None:
        self.hz = world.state.hosts.hz

    def terms(self, world: World) -> Terms:
        hz = world.state.hosts.hz
        self.hz = np.where(hz > 0, hz, self.hz)  # One that is down will do the work later.
        joules = np.outer(world.state.users.cycles, self.kappa * np.append(0, self.hz) ** 2)
        return Terms(cost=self.weight * joules)
