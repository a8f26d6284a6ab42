"""The servers are drones, and their velocities are the action."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from mec_env import Extension, World
from mec_env._checks import NOT_NEGATIVE, POSITIVE, Range, number

_DRAWN_SLOTS = 1000
_THRIFTY_MPS = 10.2
"""The speed that takes the least power."""


def power_w(speed_mps: Any) -> Any:
    """A rotary wing's, after Zeng, Xu and Zhang (2019): for the blades, for lift and for drag."""
    ratio = speed_mps**2 / (2 * 4.03**2)
    blades_w = 79.86 * (1 + 3 * (speed_mps / 120) ** 2)
    lift_w = 88.63 / np.sqrt(np.hypot(1, ratio) + ratio)
    return blades_w + lift_w + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed_mps**3


class Drones(Extension):
    """They start at the servers' places, and fly for as long as tasks may arrive. A joule costs
    `weight`. A user's *demand* counts its tasks, and fades over `memory_s`.

    For each drone, the action is its m/s east and north. The observation is the way east and north
    to the centre of its demand, its share of all demand, and the share of its seats that is taken.
    """

    rules = ("follow", "hover")

    def __init__(
        self,
        height_m: float = 100.0,
        max_speed_mps: float = 15.0,
        weight: float = 1e-3,
        memory_s: float = 20.0,
        rule: str = "follow",
    ) -> None:
        self.height_m = number("height_m", height_m, Range("1 to 100,000 metres", 1, 1e5))
        self.max_speed_mps = number("max_speed_mps", max_speed_mps, POSITIVE)
        self.weight = number("weight", weight, NOT_NEGATIVE)
        self.memory_s = number("memory_s", memory_s, POSITIVE)
        self.rule = rule

    def reset(self, world: World) -> None:
        world.set(server_height_m=self.height_m)
        count, hosts = world.scenario.num_servers, world.state.hosts
        self.action_space = Box(-self.max_speed_mps, self.max_speed_mps, (count, 2))
        self.observation_space = Box(-1, 1, (count, 4))
        self.places = (hosts.x_m + 1j * hosts.y_m)[:count]  # Complex numbers: east + north i.
        self.paths = self.places[None]
        self.users = world.state.users
        self.demand = np.ones(world.scenario.num_users)
        self.flight_j = 0.0

    def update(self, world: World) -> None:
        state = world.state
        self.users = state.users
        self.demand *= np.exp(-state.slot_s / self.memory_s)
        np.add.at(self.demand, world.tasks["user"][world.arrived], 1)
        if state.time_s == 0 or world.is_overtime:
            return
        velocity = np.dot(world.action, [1, 1j])
        velocity /= np.maximum(abs(velocity) / self.max_speed_mps, 1)
        self.places = self.places + velocity * state.slot_s
        self.paths = np.vstack([self.paths[-_DRAWN_SLOTS:], self.places])
        joules = power_w(abs(velocity)).sum() * state.slot_s
        self.flight_j += joules
        world.set(server_x_m=self.places.real, server_y_m=self.places.imag)
        world.charge(self.weight * joules)

    def _demand_by_drone(self) -> tuple[Any, Any]:
        """The way to the centre of each one's demand, and its share. Drones share a user by the
        inverse fourth power of the distance, so that an idle one moves towards a busy one."""
        ways = (self.users.x_m + 1j * self.users.y_m)[:, None] - self.places
        shares = (abs(ways) ** 2 + self.height_m**2) ** -2
        shares *= ((self.demand * self.users.present + 1e-9) / shares.sum(axis=1))[:, None]
        totals = shares.sum(axis=0)
        return (shares * ways).sum(axis=0) / totals, totals / totals.sum()

    def follow(self, world: World) -> Any:
        """To the centre of its demand; and there to and fro, which takes less than hovering."""
        way = self._demand_by_drone()[0]
        slot_s = world.scenario.dynamics["slot_s"]
        speed = np.clip(abs(way) / slot_s, _THRIFTY_MPS, self.max_speed_mps)
        velocity = speed * np.exp(1j * np.angle(way))
        return np.column_stack([velocity.real, velocity.imag])

    def hover(self, world: World) -> Any:
        return np.zeros(self.action_space.shape)

    def observe(self, world: World) -> Any:
        way, share = self._demand_by_drone()
        way /= abs(way) + self.height_m
        hosts = world.state.hosts
        taken = np.minimum(hosts.held / np.maximum(hosts.quota, 1), 1)[: len(way)]
        return np.column_stack([way.real, way.imag, share, taken])

    def report(self, world: World) -> dict[str, float]:
        return {"flight_j": self.flight_j}

    def draw(self, axes: Any) -> None:
        axes.plot(self.paths.real, self.paths.imag, color="0.3", lw=1, ls=":", zorder=1)
        axes.plot(self.places.real, self.places.imag, "x", color="0.3", ms=30, mew=2, zorder=1)
