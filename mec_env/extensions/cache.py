"""Servers that hold only a few services. This shows an action that changes the tasks' terms.

`CachePhysics` is the model, and knows no rule. `ServiceCache` adds four rules that choose the
services. A service is known by its index in `state.labels`.
"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

from mec_env import Extension, Terms, World
from mec_env.options import check_choice, check_number, check_whole_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUNDING_S = 1e-9
"""Times are sums of slots, so two that differ by less than this are the same."""
TINY = 1e-9
"""Added to a quantity that may be 0, where we divide by it or weigh by it."""

# The rest are our choices. They shape the observation and the rules, and no task's terms.
PRIOR_TASKS = 200
"""A table's weights count as this many tasks already seen, so that the luck of the first arrivals
does not reorder the services."""
BACKHAUL_REACH = 0.8
"""A server on a backhaul is reached through any other, and so nearly as well as the fastest."""
OWN_COVER = 0.5
"""A user can also run a task itself. `spread` counts that as half of a well reached server."""
SPREAD_EVERY_SLOTS = 10
"""Demand changes slowly, so `spread` need not plan in every slot."""
SPREAD_FIRST_PASSES = 3
"""From empty caches, the first servers choose blindly. Further passes let them choose again."""
SPREAD_HELD_BONUS = 1.0
"""Loading takes time, so `spread` swaps a service only for one that is worth 100% more."""
POPULAR_HELD_BONUS = 0.2
"""Likewise 20% for `popular`, so that two services of like demand do not keep changing places."""


class CachePhysics:
    """What the caches hold, what that means for a task, and what an agent sees of it.

    It is no extension by itself, because it needs a rule. In a copy of this file, put your own
    `class Mine(CachePhysics, Extension)` in the place of `ServiceCache`, whose docstring describes
    the options and the attributes.
    """

    def __init__(self, room: int, fetch_s: float, miss: str) -> None:
        self.room = check_whole_number("room", room, at_least=1)
        self.fetch_s = check_number("fetch_s", fetch_s, above=0)
        self.miss = check_choice("miss", miss, ("fetch", "close"))

    def reset(self, world: World) -> None:
        """Start with empty caches, and size the action and the observation."""
        self.services = world.state.labels
        if not self.services:
            raise ValueError("a label names a task's service: give tasks a table with that column")
        _warn_of_numbers_out_of_order(self.services, type(self).__name__)

        num_servers = world.scenario.num_servers
        num_services = len(self.services)
        self.num_held = min(self.room, num_services)
        choices = np.full((num_servers, self.num_held), num_services)
        self.action_space = spaces.MultiDiscrete(choices)
        self.observation_space = spaces.Box(0, 1, (3, num_servers, num_services))

        self.ready_s = np.full((num_servers, num_services), np.inf)
        self.recency = world.rng.random((num_servers, num_services))  # A random order at first.
        self.demand = _first_demand(world, num_services)

        self.offered: dict[int, int] = {}  # The service of each task that had terms in this slot.
        self.now_s = 0.0  # When that slot opened.
        self.hosts = world.state.hosts  # For `draw`, which is given no world.
        self.num_sent = 0.0
        self.num_hits = 0.0
        self.num_loads = 0.0

    def update(self, world: World) -> None:
        """Carry out the last slot's action, and count that slot's hits and the new tasks."""
        state = world.state
        last_slot_s = state.time_s - state.slot_s
        if state.time_s == 0:
            # The first services are free: they began to load just in time to be ready now.
            ready_s = self._ready_s_under_action(world, since_s=-self.fetch_s)
        else:
            ready_s = self._ready_s_under_action(world, since_s=last_slot_s)

        self._count_hits(world, was_ready=ready_s <= last_slot_s + ROUNDING_S)
        is_new = ready_s < self.ready_s
        self.num_loads += (is_new & (ready_s > 0)).sum()  # The free ones do not count.
        self.ready_s = ready_s
        self._count_arrivals(world)

    def terms(self, world: World) -> Terms:
        """A task waits for a server that lacks its service, or finds that server closed."""
        state = world.state
        is_waiting = state.users.row >= 0
        users = np.flatnonzero(is_waiting & self._is_service(state.users.label))
        services = state.users.label[users]
        self.offered.update(zip(state.users.row[users].tolist(), services.tolist(), strict=True))
        self.now_s = state.time_s
        self.hosts = state.hosts

        # A task waits for what is left of a load. If the server does not hold the service at all,
        # it fetches it for this one task, which takes all of `fetch_s`.
        ready_s = self._ready_s_under_action(world, since_s=state.time_s)
        left_s = (ready_s[:, services] - state.time_s).clip(0, self.fetch_s)  # (servers, users)

        # Place 0 is the user's device, and a cloud comes after the servers. Both have everything.
        num_servers = len(ready_s)
        wait_s = np.zeros((len(is_waiting), 1 + len(state.hosts.hz)))
        wait_s[users, 1 : 1 + num_servers] = left_s.T
        if self.miss == "close":
            return Terms(closed=wait_s > ROUNDING_S)
        return Terms(before_s=wait_s)

    def observe(self, world: World) -> np.ndarray:
        """(3, servers, services): three tables, each from 0 to 1.

        The first says how much of the service the server has loaded. The second is the service's
        share of all demand. The third says how well all the caches together bring the service to
        this server's users.
        """
        left_s = (self.ready_s - world.state.time_s).clip(0, self.fetch_s)
        loaded = 1 - left_s / self.fetch_s

        demand_share = np.broadcast_to(self.demand / self.demand.sum(), loaded.shape)

        reach = self.reach(world)
        cover = reach @ np.isfinite(self.ready_s)  # (users, services): the holders within reach.
        served = cover / (1 + cover)  # Each further holder helps less.
        # The mean over users, weighted by how well they reach this server.
        served_nearby = reach.T @ served / (reach.sum(axis=0)[:, None] + TINY)
        return np.array([loaded, demand_share, served_nearby], np.float32)

    def reach(self, world: World) -> np.ndarray:
        """(users, servers): how well a user reaches a server, from 0 to 1 for its fastest."""
        state = world.state
        rate_bps = state.rates_bps().mean(axis=2)
        fastest_bps = rate_bps.max(axis=1, keepdims=True)
        by_radio = (rate_bps / (fastest_bps + TINY)) ** 2  # Squared, since few choose a slow link.
        has_backhaul = state.hosts.bps[: len(self.ready_s)] > 0
        return np.maximum(by_radio, np.where(has_backhaul, BACKHAUL_REACH, 0.0))

    def highest(self, scores: np.ndarray) -> np.ndarray:
        """The services with the highest scores, as many as a server holds. The first wins a tie.

        From scores of shape (servers, services), this makes an action.
        """
        return np.argsort(-scores, kind="stable")[..., : self.num_held]

    def report(self, world: World) -> dict[str, float]:
        """`hit_rate` is the share of the tasks sent to a server that found their service ready.
        `loads` counts the services that began to load after the first, free ones.
        """
        # No `update` follows the last slot, so its tasks are counted here.
        ready_s = self._ready_s_under_action(world, since_s=self.now_s)
        self._count_hits(world, was_ready=ready_s <= self.now_s + ROUNDING_S)
        return {"hit_rate": self.num_hits / max(self.num_sent, 1), "loads": self.num_loads}

    def draw(self, axes: "Axes") -> None:
        """Write each server's services under it, with dots after one that is loading."""
        for server, ready_s in enumerate(self.ready_s):
            words = []
            for service in np.flatnonzero(np.isfinite(ready_s)):
                dots = "..." if ready_s[service] > self.now_s else ""
                words.append(self.services[service] + dots)
            axes.annotate(
                " ".join(words),
                xy=(self.hosts.x_m[server], self.hosts.y_m[server]),
                xytext=(0, -21),  # Below the server's mark.
                textcoords="offset points",
                horizontalalignment="center",
                size=8,
                color="navy",
                parse_math=False,  # A label may hold a dollar sign.
                zorder=8,  # Above the picture's own marks.
            )

    def _is_service(self, labels: np.ndarray) -> np.ndarray:
        """Another extension may bring new labels in mid-episode. Those tasks need no service."""
        return labels < len(self.services)

    def _ready_s_under_action(self, world: World, since_s: float) -> np.ndarray:
        """What `ready_s` becomes if the servers have followed the action since that time.

        A service that the action names keeps its time, or starts to load. Any other is dropped.
        """
        servers = np.arange(len(self.ready_s))[:, None]
        named = (servers, world.action)
        ready_s = np.full(self.ready_s.shape, np.inf)
        ready_s[named] = np.minimum(self.ready_s[named], since_s + self.fetch_s)
        return ready_s

    def _count_hits(self, world: World, was_ready: np.ndarray) -> None:
        """Count the tasks that were sent to a server in the last slot."""
        hosts = world.tasks["host"]
        num_servers = len(was_ready)
        for row, service in sorted(self.offered.items()):
            host = hosts[row]
            if 0 <= host < num_servers:
                self.num_sent += 1
                self.num_hits += was_ready[host, service]
                self.recency[host, service] = self.recency.max() + 1
        self.offered = {}

    def _count_arrivals(self, world: World) -> None:
        """Add the tasks that have just arrived to the demand. A task's parts do not count again."""
        arrived = world.arrived
        if len(arrived) == 0:
            return
        state = world.state
        tasks = state.tasks
        is_new = (tasks.row >= arrived.min()) & (tasks.part_of < 0) & self._is_service(tasks.label)
        services = tasks.label[is_new]
        np.add.at(self.demand, services, 1)

        if self.miss == "close":
            # No miss ever reaches a server, so the user's nearest one hears of each task instead.
            nearest = state.gain[tasks.user[is_new]].sum(axis=2).argmax(axis=1)
            self.recency[nearest, services] = self.recency.max() + 1 + np.arange(len(services))


class ServiceCache(CachePhysics, Extension):
    """A task needs the service that its label names, and a server has room for only a few.

    The scenario's `tasks` need the column `label`. Users and the cloud have every service. The
    action is (servers, room): the services that each server is to hold, by their indices in
    `state.labels`. Those of the first slot are there at once, and later ones take time to load.

    For a rule of your own, subclass this, write a method like `popular`, and list it in `rules`.
    It may read the attributes below, and call `reach` and `highest`.

    Args:
        room: How many services a server holds. The default follows Shang et al. (2024).
        fetch_s: How long a service takes to load. The default is their 50 Mbit at 20 Mbit/s.
        miss: What a task meets at a server where its service is not ready. With "fetch" it waits
            for the service, and with "close" it is turned away.
        rule: What chooses the services when no agent does: "spread", which is the default,
            "popular", "lru" or "random".

    Attributes:
        ready_s: (servers, services): when the service is ready there, or infinity if the server
            does not hold it. An episode's own copy has this and the next two, from `reset` on.
        demand: (services,): how many tasks have needed each, beside a first guess.
        recency: (servers, services): the later the server was asked for the service, the higher.

    Example:
        >>> from mec_env import DynamicEnv
        >>> from mec_env.extensions import ServiceCache
        >>> tasks = {"label": ["maps", "speech"], "input_bits": [1e6, 2e6], "cycles": [5e8, 9e8]}
        >>> cache = ServiceCache(room=1, fetch_s=2.5)
        >>> env = DynamicEnv(scenario="small", tasks=tasks, extensions=[cache])
        >>> _ = env.reset(seed=0)
        >>> wait_s = env.state.terms.before_s[env.state.user]  # Locally, and on each server.
        >>> wait_s.tolist()  # Only the last server has its service.
        [0.0, 2.5, 2.5, 0.0]
    """

    rules = ("spread", "popular", "lru", "random")

    def __init__(
        self, room: int = 2, fetch_s: float = 2.5, miss: str = "fetch", rule: str | None = None
    ) -> None:
        super().__init__(room, fetch_s, miss)
        self.rule = rule  # A scenario checks it against `rules`.

    def spread(self, world: World) -> np.ndarray:
        """The rule by which neighbours complement each other. It seeks the least

            sum over users and services of  demand[service] / cover[user, service].

        The *cover* is `OWN_COVER` plus the user's reach of each server that holds the service. So
        the sum is like a mean wait, which a second holder shortens less than the first did. Each
        server in turn takes the services that lower it most, while the others keep theirs.
        """
        if world.action is None:  # The caches are empty, and the first services are free.
            return self._spread(world, passes=SPREAD_FIRST_PASSES, held_bonus=0.0)
        slot = round(world.state.time_s / world.state.slot_s)
        if slot % SPREAD_EVERY_SLOTS == 0:
            return self._spread(world, passes=1, held_bonus=SPREAD_HELD_BONUS)
        return world.action

    def _spread(self, world: World, passes: int, held_bonus: float) -> np.ndarray:
        reach = self.reach(world)
        is_held = np.isfinite(self.ready_s)
        demand_if_held = self.demand * (1 + held_bonus)
        for _ in range(passes):
            for server in range(len(is_held)):
                demand = np.where(is_held[server], demand_if_held, self.demand)
                is_held[server] = False
                cover_without = OWN_COVER + reach @ is_held  # (users, services)
                cover_with = cover_without + reach[:, [server]]
                relief = (1 / cover_without - 1 / cover_with).sum(axis=0)
                is_held[server, self.highest(demand * relief)] = True
        return self.highest(is_held.astype(float))

    def popular(self, world: World) -> np.ndarray:
        """The rule by which every server holds the services that are most in demand."""
        is_held = np.isfinite(self.ready_s)
        return self.highest(np.where(is_held, self.demand * (1 + POPULAR_HELD_BONUS), self.demand))

    def lru(self, world: World) -> np.ndarray:
        """The rule by which a server drops the service that it was least recently asked for."""
        return self.highest(self.recency)

    def random(self, world: World) -> np.ndarray:
        """The rule by which each server draws its services once, and keeps them."""
        if world.action is None:
            return self.highest(self.recency)  # It starts in a random order.
        return world.action


def _first_demand(world: World, num_services: int) -> np.ndarray:
    """(services,): the weights of a table that tasks are drawn from; otherwise one task each."""
    table = world.scenario.tasks
    # A table with arrival times is replayed, so to read it would be to read the future.
    if table is None or "label" not in table or "arrival_s" in table:
        return np.ones(num_services)
    weights = np.bincount(table["label"].astype(int), table.get("weight"), minlength=num_services)
    return PRIOR_TASKS * weights[:num_services] / weights.sum() + TINY


def _warn_of_numbers_out_of_order(labels: Sequence[str], extension_name: str) -> None:
    """Labels sort as text, so 10 comes before 2. Whoever numbered them will not expect that."""
    if not all(_is_whole_number(label) for label in labels):
        return
    by_value = sorted(labels, key=float)
    for action, label in enumerate(labels):
        if label != by_value[action]:
            warnings.warn(
                f"labels sort as text, so {extension_name}'s action {action} is the service "
                f"{label!r}, not {by_value[action]!r}; state.labels has the order. To sort them "
                "as numbers, write them with leading zeros, as in 02",
                stacklevel=2,
            )
            return


def _is_whole_number(label: str) -> bool:
    try:
        return float(label).is_integer()
    except ValueError:
        return False
