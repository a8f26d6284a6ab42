"""Servers that fly. This shows an extension with an action, an observation and rules of its own.

A place, a way or a velocity is a pair (east, north), on the last axis of an array.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.spaces import Box

from mec_env import Extension, World
from mec_env.options import check_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHARING_POWER = 4
"""Drones share a user's demand by this inverse power of their distances. It is our choice: the
nearest drone takes most, yet an idle one gets enough to move towards a busy one."""
LEAST_DEMAND = 1e-9
"""Every user has this much more demand, so that the demand has a centre even if nobody is there."""
CANDIDATE_SPEEDS_MPS = np.arange(1500) / 10
"""The speed that takes the least power is sought among these. The power is flat around its least,
so tenths are fine enough, and 150 m/s is faster than a rotary wing flies."""
DRAWN_SLOTS = 1000
"""Pictures show this much of each path, so that a long episode does not grow slower."""


class Drones(Extension):
    """The servers are drones, whose velocities are an action and whose flight costs energy.

    They start above the servers' places, and fly for as long as tasks may arrive. Turns are free,
    and nothing holds a drone on the map. The report `flight_j` is the energy of all their flight.

    The action is (drones, 2): each one's m/s east and north. The observation is (drones, 4): the
    way east and north to the centre of its demand, shortened to a length below 1; its share of all
    demand; and the share of its seats that is taken. A user's *demand* is a fading count of its
    tasks.

    The options after `rule` are the airframe. Their symbols and their defaults are those of Zeng,
    Xu and Zhang (2019). None is worked out from another: for a heavier drone or thinner air, give
    all that change.

    Args:
        height_m: The height at which all drones fly. The default is that of the code UAV-DDPG.
        max_speed_mps: A faster action is slowed to this. The default is that of the code Multi-UAV.
        weight: The overhead of one joule of flight. The default is our choice, with which flight
            counts in the overhead and does not swamp the tasks.
        memory_s: In this time a demand fades to 1/e. The default is our choice: long enough to
            count several tasks of a user, and short enough to follow one who walks.
        rule: What flies the drones when no agent does, "follow" or "hover".
        blade_power_w: P0, the power that turns the blades through the air while hovering.
        induced_power_w: Pi, the power that holds up the drone's weight while hovering.
        tip_speed_mps: Utip, the speed of a blade's tip.
        induced_speed_mps: v0, the mean speed of the air through the rotor while hovering.
        drag_ratio: d0, the fuselage's drag ratio.
        air_density_kg_m3: rho, the density of the air.
        rotor_solidity: s, the share of the rotor's disc that its blades cover.
        disc_area_m2: A, the area of that disc.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import Drones
        >>> drones = Drones(height_m=50)
        >>> [round(drones.flight_power_w(speed_mps)) for speed_mps in (0, 10, 20)]
        [168, 126, 178]
        >>> env = DynamicEnv(scenario="small", extensions=[drones])
        >>> _ = env.reset(seed=0)
        >>> env.state.hosts.height_m.tolist()
        [50.0, 50.0, 50.0]
    """

    rules = ("follow", "hover")

    def __init__(
        self,
        height_m: float = 100.0,
        max_speed_mps: float = 15.0,
        weight: float = 1e-3,
        memory_s: float = 20.0,
        rule: str = "follow",
        *,
        blade_power_w: float = 79.86,
        induced_power_w: float = 88.63,
        tip_speed_mps: float = 120.0,
        induced_speed_mps: float = 4.03,
        drag_ratio: float = 0.6,
        air_density_kg_m3: float = 1.225,
        rotor_solidity: float = 0.05,
        disc_area_m2: float = 0.503,
    ) -> None:
        # The bounds keep a drone clear of the users, and below the edge of space.
        self.height_m = check_number("height_m", height_m, at_least=1, at_most=100_000)
        self.max_speed_mps = check_number("max_speed_mps", max_speed_mps, above=0)
        self.weight = check_number("weight", weight, at_least=0)
        self.memory_s = check_number("memory_s", memory_s, above=0)
        self.rule = rule  # A scenario checks it against `rules`.

        self.blade_power_w = check_number("blade_power_w", blade_power_w, at_least=0)
        self.induced_power_w = check_number("induced_power_w", induced_power_w, at_least=0)
        self.tip_speed_mps = check_number("tip_speed_mps", tip_speed_mps, above=0)
        self.induced_speed_mps = check_number("induced_speed_mps", induced_speed_mps, above=0)
        self.drag_ratio = check_number("drag_ratio", drag_ratio, at_least=0)
        self.air_density_kg_m3 = check_number("air_density_kg_m3", air_density_kg_m3, above=0)
        self.rotor_solidity = check_number("rotor_solidity", rotor_solidity, above=0, at_most=1)
        self.disc_area_m2 = check_number("disc_area_m2", disc_area_m2, above=0)

    def flight_power_w(self, speed_mps: float | np.ndarray) -> np.ndarray:
        """The power of one drone in level flight, at one speed or at each of an array of them.

        Flying slowly takes less than hovering, because a moving rotor meets fresh air.
        """
        blades_w = self.blade_power_w * (1 + 3 * (speed_mps / self.tip_speed_mps) ** 2)

        # The paper multiplies by sqrt(sqrt(1 + ratio**2) - ratio). Dividing by the root of the sum
        # is the same, and loses no digits to a subtraction at high speeds.
        ratio = speed_mps**2 / (2 * self.induced_speed_mps**2)
        lift_w = self.induced_power_w / np.sqrt(np.hypot(1, ratio) + ratio)

        drag_kg_m = (
            self.drag_ratio * self.air_density_kg_m3 * self.rotor_solidity * self.disc_area_m2 / 2
        )
        return blades_w + lift_w + drag_kg_m * speed_mps**3

    def reset(self, world: World) -> None:
        """Lift the servers, and give the action and the observation a row for each."""
        world.set(server_height_m=self.height_m)
        num_drones = world.scenario.num_servers
        self.action_space = Box(-self.max_speed_mps, self.max_speed_mps, (num_drones, 2))
        self.observation_space = Box(-1, 1, (num_drones, 4))

        hosts = world.state.hosts
        self.places_m = _pairs(hosts.x_m, hosts.y_m)[:num_drones]  # A cloud comes after them.
        self.paths_m = self.places_m[None]  # (slots, drones, 2)
        self.flight_j = 0.0
        candidate_w = self.flight_power_w(CANDIDATE_SPEEDS_MPS)
        self.thrifty_mps = float(CANDIDATE_SPEEDS_MPS[candidate_w.argmin()])

        self.users = world.state.users
        self.demand = np.ones(world.scenario.num_users)  # At first, all users count alike.

    def update(self, world: World) -> None:
        """Count the new tasks. Then fly through the slot that has just passed, and pay for it."""
        state = world.state
        self.users = state.users
        self.demand *= np.exp(-state.slot_s / self.memory_s)
        np.add.at(self.demand, world.tasks["user"][world.arrived], 1)

        # No time has passed before the first slot. And a policy decides how long the overtime
        # lasts, so a charge for it would differ between policies that fly alike.
        if state.time_s == 0 or world.is_overtime:
            return

        # The action's box bounds east and north apart, so a diagonal may still be too fast.
        wanted_mps = np.asarray(world.action, float)
        slowing = 1 / np.maximum(_length(wanted_mps) / self.max_speed_mps, 1)
        velocity_mps = wanted_mps * slowing[:, None]

        self.places_m = self.places_m + velocity_mps * state.slot_s
        self.paths_m = np.concatenate([self.paths_m[-DRAWN_SLOTS:], self.places_m[None]])
        world.set(server_x_m=self.places_m[:, 0], server_y_m=self.places_m[:, 1])

        slot_j = self.flight_power_w(_length(velocity_mps)).sum() * state.slot_s
        self.flight_j += slot_j
        world.charge(self.weight * slot_j)

    def observe(self, world: World) -> np.ndarray:
        """(drones, 4): the way east and north to its demand, its share of demand, and its load."""
        way_m, demand = self._demand_by_drone()
        # This keeps the direction, and gives a way as long as the height the length 1/2.
        shortening = 1 / (_length(way_m) + self.height_m)

        hosts = world.state.hosts
        seats = np.maximum(hosts.quota, 1)
        load = np.minimum(hosts.held / seats, 1)[: len(way_m)]
        return np.column_stack([way_m * shortening[:, None], demand / demand.sum(), load])

    def follow(self, world: World) -> np.ndarray:
        """The rule that flies each drone to the centre of its demand, and then to and fro there.

        It never flies slower than the speed that takes the least power, so it overshoots the
        centre and turns back. That takes less energy than hovering.
        """
        way_m, _ = self._demand_by_drone()
        arriving_mps = _length(way_m) / world.scenario.dynamics["slot_s"]  # To be there in a slot.
        speed_mps = np.minimum(np.maximum(arriving_mps, self.thrifty_mps), self.max_speed_mps)
        heading = np.arctan2(way_m[:, 1], way_m[:, 0])
        return _pairs(speed_mps * np.cos(heading), speed_mps * np.sin(heading))

    def hover(self, world: World) -> np.ndarray:
        """The rule that keeps every drone where it is."""
        return np.zeros(self.places_m.shape)

    def _demand_by_drone(self) -> tuple[np.ndarray, np.ndarray]:
        """The way from each drone to the centre of its demand, (drones, 2); and that demand."""
        user_places_m = _pairs(self.users.x_m, self.users.y_m)
        ways_m = user_places_m[:, None] - self.places_m  # (users, drones, 2)
        squared_distance_m2 = _length(ways_m) ** 2 + self.height_m**2
        nearness = squared_distance_m2 ** (-SHARING_POWER / 2)

        # Each user deals out its demand among the drones, in proportion to their nearness.
        user_demand = np.where(self.users.present, self.demand, 0.0) + LEAST_DEMAND
        dealt = nearness * (user_demand / nearness.sum(axis=1))[:, None]  # (users, drones)
        drone_demand = dealt.sum(axis=0)

        mean_way_m = _sum_of_rows(dealt[..., None] * ways_m) * (1 / drone_demand[:, None])
        return mean_way_m, drone_demand

    def report(self, world: World) -> dict[str, float]:
        """`flight_j` is the energy that all drones have spent on flight."""
        return {"flight_j": self.flight_j}

    def draw(self, axes: "Axes") -> None:
        """Draw a cross for each drone's rotors, and a dotted line for its path."""
        # Dark grey, and under the servers' own marks.
        style: dict[str, Any] = {"color": "0.3", "zorder": 1}
        east_m = self.paths_m[..., 0]
        north_m = self.paths_m[..., 1]
        axes.plot(east_m, north_m, linestyle=":", linewidth=1, **style)
        axes.plot(east_m[-1], north_m[-1], "x", markersize=30, markeredgewidth=2, **style)


def _pairs(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """(n, 2), from two arrays of n."""
    return np.column_stack([east, north])


# The next two are `np.linalg.norm(pairs, axis=-1)` and `pairs.sum(axis=0)`, but for the last bit.
# They read each pair as one complex number, east + north i, because NumPy rounds those in another
# way, and the published scores of the task `drones` were made so. A copy may use the plain forms.


def _length(pairs: np.ndarray) -> np.ndarray:
    return np.abs(np.ascontiguousarray(pairs).view(complex))[..., 0]


def _sum_of_rows(pairs: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pairs).view(complex).sum(axis=0).view(float)
