"""Servers that fail. This shows how an extension draws random numbers and changes every slot."""

import numpy as np

from mec_env import Extension, World
from mec_env.options import check_number


class Outages(Extension):
    """Servers go down and come back, each by itself, in spells of random length.

    Every server is up as an episode begins. While one is down its speed is 0, so its tasks wait.
    A cloud stays up. The spells are exponentially distributed. The default means are our choice:
    a server is down for one second in eleven, so that even a short episode has outages.

    Args:
        up_s: The mean time for which a server stays up.
        down_s: The mean time for which it stays down.

    Example:
        >>> from mec_env import Decision, DynamicEnv
        >>> from mec_env.extensions import Outages
        >>> env = DynamicEnv(scenario="small", extensions=[Outages(up_s=2, down_s=1)])
        >>> _ = env.reset(seed=0)
        >>> while env.state.hosts.hz.all():  # Run tasks locally until a server is down.
        ...     _ = env.step(Decision(0))
        >>> sorted(env.state.hosts.hz.tolist())
        [0.0, 4000000000.0, 4000000000.0]
    """

    def __init__(self, up_s: float = 10.0, down_s: float = 1.0) -> None:
        self.up_s = check_number("up_s", up_s, above=0)
        self.down_s = check_number("down_s", down_s, above=0)

    def reset(self, world: World) -> None:
        """Start with every server up."""
        self.is_down = np.zeros(world.scenario.num_servers, bool)

    def update(self, world: World) -> None:
        """Draw which servers are down in this slot, and stop them."""
        state = world.state
        num_servers = world.scenario.num_servers

        # Each server is a Markov chain with two states. It fails at the rate 1 / up_s, and comes
        # back at the rate 1 / down_s. In the long run it is down for this share of the time:
        down_share = self.down_s / (self.up_s + self.down_s)
        # Its chance to be down starts from 0 or 1, and fades towards that share at the sum of the
        # two rates. This much of the gap is left after one slot, however long a slot is:
        memory = np.exp(-state.slot_s * (1 / self.up_s + 1 / self.down_s))
        chance_to_fail = down_share - memory * down_share
        chance_to_stay_down = down_share + memory * (1 - down_share)

        chance_down = np.where(self.is_down, chance_to_stay_down, chance_to_fail)
        self.is_down = world.rng.random(num_servers) < chance_down

        # For this slot only, so that a server comes back at whatever speed it would have had.
        present_hz = state.hosts.hz[:num_servers]
        world.set(server_hz=np.where(self.is_down, 0.0, present_hz), lasting=False)
