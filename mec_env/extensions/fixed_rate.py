"""Uploads at a given rate, whatever the gain. It needs `interference=False`."""

from typing import Any

from mec_env import Extension, World
from mec_env._checks import NOT_NEGATIVE, numbers


class FixedRate(Extension):
    """`rate_bps` broadcasts to (users, servers), and 0 closes a server to a user."""

    def __init__(self, rate_bps: Any = 14e6) -> None:
        self.rate_bps = numbers("rate_bps", rate_bps, NOT_NEGATIVE).tolist()

    def reset(self, world: World) -> None:
        world.set(rate_bps=self.rate_bps)
