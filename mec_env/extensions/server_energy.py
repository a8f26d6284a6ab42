"""The hosts' energy. This shows how an extension's terms add a cost to a task's overhead."""

import numpy as np

from mec_env import Extension, Terms, World
from mec_env.options import check_number


class ServerEnergy(Extension):
    """The energy that a host spends on a task counts in that task's overhead.

    A cycle takes `kappa * hz**2` joules, as on a user's device. Here `hz` is the host's whole
    speed, however many tasks share it.

    Args:
        kappa: The constant of the hosts' processors, in joules a cycle for each Hz squared. The
            default is our choice, with which 10**9 cycles take 1.6 J at 4 GHz.
        weight: The overhead of one joule. The default is our choice, and is below the weight of a
            user's joule, since a host has no battery to drain.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import ServerEnergy
        >>> energy = ServerEnergy(kappa=1e-28, weight=0.5)
        >>> env = DynamicEnv(scenario="small", cycles=1e9, server_hz=4e9, extensions=[energy])
        >>> _ = env.reset(seed=0)
        >>> env.state.terms.cost[env.state.user].round(6).tolist()  # Locally, and on each server.
        [0.0, 0.8, 0.8, 0.8]
    """

    def __init__(self, kappa: float = 1e-28, weight: float = 0.1) -> None:
        self.kappa = check_number("kappa", kappa, at_least=0)
        self.weight = check_number("weight", weight, at_least=0)

    def reset(self, world: World) -> None:
        """Note the hosts' speeds."""
        self.hz = world.state.hosts.hz

    def terms(self, world: World) -> Terms:
        """The cost of the host's energy, for each user's first waiting task."""
        state = world.state
        # A host that is down does the work later, so it is charged at the speed that it last had.
        is_up = state.hosts.hz > 0
        self.hz = np.where(is_up, state.hosts.hz, self.hz)

        # Place 0 is the user's own device, whose energy the model already counts.
        cycle_j = np.append(0.0, self.kappa * self.hz**2)
        task_j = np.outer(state.users.cycles, cycle_j)  # (users, places)
        return Terms(cost=self.weight * task_j)
