"""A task needs the service that its label names, and a server has room for only a few."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env import Extension, Terms, World
from mec_env._checks import COUNT, POSITIVE, known, number
from mec_env._files.cells import as_number, whole_number


class ServiceCache(Extension):
    """The action names the service in each of a server's `room` places, by its index in
    `state.labels`.

    A service takes `fetch_s` to load, except in the first slot. A task that misses waits for it
    with `miss="fetch"`, and is turned away with `"close"`. Users and the cloud have every service.
    """

    rules = ("spread", "popular", "lru", "random")

    def __init__(
        self, room: int = 2, fetch_s: float = 2.5, miss: str = "fetch", rule: str | None = None
    ) -> None:
        self.room = number("room", room, COUNT)
        self.fetch_s = number("fetch_s", fetch_s, POSITIVE)
        self.miss = known("miss", miss, ("fetch", "close"))
        self.rule = rule

    def reset(self, world: World) -> None:
        self.names = world.state.labels
        if not self.names:
            raise ValueError("a label names a task's service: give tasks a table with that column")
        _warn_of_numbers_out_of_order(self.names)
        shape = (world.scenario.num_servers, len(self.names))
        self.places = min(self.room, len(self.names))
        self.action_space = spaces.MultiDiscrete(np.full((shape[0], self.places), shape[1]))
        self.observation_space = spaces.Box(0, 1, (3, *shape))
        self.ready_s = np.full(shape, np.inf)
        self.used = world.rng.random(shape)  # The later a request, the higher.
        self.asked: dict[int, int] = {}
        self.sent = self.hits = self.loads = self.now_s = 0.0
        self.demand = np.ones(shape[1])
        self.hosts = world.state.hosts
        table: Any = world.scenario.tasks or {}
        if "label" in table and "arrival_s" not in table:  # A replay's table is its future.
            weights = np.bincount(table["label"].astype(int), table.get("weight"), shape[1])
            self.demand = 200 * weights[: shape[1]] / weights.sum() + 1e-9

    def update(self, world: World) -> None:
        state = world.state
        ready_s = self._ready_s(
            world, state.time_s - state.slot_s if state.time_s else -self.fetch_s
        )
        self._count(world, ready_s <= state.time_s - state.slot_s + 1e-9)
        self.loads += ((ready_s < self.ready_s) & (ready_s > 0)).sum()
        self.ready_s = ready_s
        tasks, arrived = state.tasks, world.arrived
        new = (tasks.row >= arrived.min(initial=2**62)) & (tasks.part_of < 0)
        new &= tasks.label < len(self.names)
        np.add.at(self.demand, tasks.label[new], 1)
        if self.miss == "close":  # No miss reaches a server, so the nearest hears of each task.
            nearest = state.gain[tasks.user[new]].sum(axis=2).argmax(axis=1)
            self.used[nearest, tasks.label[new]] = self.used.max() + 1 + np.arange(len(nearest))

    def _ready_s(self, world: World, since_s: float) -> Any:
        """When each server has each service, if it has followed the action since then."""
        ready_s = np.full(self.ready_s.shape, np.inf)
        chosen = np.arange(len(ready_s))[:, None], world.action
        ready_s[chosen] = np.minimum(self.ready_s[chosen], since_s + self.fetch_s)
        return ready_s

    def _count(self, world: World, was_ready: Any) -> None:
        """The tasks that were sent to a server in the last slot."""
        hosts = world.tasks["host"]
        for row, service in sorted(self.asked.items()):
            if 0 <= hosts[row] < len(was_ready):
                self.sent += 1
                self.hits += was_ready[hosts[row], service]
                self.used[hosts[row], service] = self.used.max() + 1
        self.asked = {}

    def terms(self, world: World) -> Terms:
        state = world.state
        users = np.flatnonzero((state.users.row >= 0) & (state.users.label < len(self.names)))
        services = state.users.label[users]
        self.asked.update(zip(state.users.row[users].tolist(), services.tolist(), strict=True))
        self.now_s = state.time_s
        self.hosts = state.hosts
        left_s = self._ready_s(world, state.time_s).T[services] - state.time_s
        wait_s = np.zeros((len(state.users.row), 1 + len(state.hosts.hz)))
        wait_s[users, 1 : 1 + len(self.ready_s)] = left_s.clip(0, self.fetch_s)
        return Terms(before_s=wait_s) if self.miss == "fetch" else Terms(closed=wait_s > 1e-9)

    def observe(self, world: World) -> Any:
        """For each server and service: how much is loaded; the service's share of all tasks; and
        how well all the caches bring it to this server's users."""
        loaded = 1 - (self.ready_s - world.state.time_s).clip(0, self.fetch_s) / self.fetch_s
        reach = self._reach(world)
        cover = reach @ np.isfinite(self.ready_s)
        nearby = reach.T @ (cover / (1 + cover)) / (reach.sum(axis=0)[:, None] + 1e-9)
        shares = np.broadcast_to(self.demand / self.demand.sum(), loaded.shape)
        return np.array([loaded, shares, nearby], np.float32)

    def _reach(self, world: World) -> Any:
        """(users, servers): 1 for a user's fastest server, and much less for a slow one."""
        rates = world.state.rates_bps().mean(axis=2)
        reach = (rates / (rates.max(axis=1, keepdims=True) + 1e-9)) ** 2
        return np.maximum(reach, 0.8 * (world.state.hosts.bps[: rates.shape[1]] > 0))

    def _best(self, scores: Any) -> Any:
        return np.argsort(-scores, kind="stable")[..., : self.places]

    def spread(self, world: World) -> Any:
        """In every tenth slot, each server in turn takes what its users most lack elsewhere."""
        is_first = world.action is None
        if not is_first and round(world.state.time_s / world.state.slot_s) % 10:
            return world.action
        reach = self._reach(world)
        held = np.isfinite(self.ready_s)
        for server in list(range(len(held))) * (3 if is_first else 1):
            worth = self.demand * (1 + held[server] * (not is_first))  # Loading takes time.
            held[server] = False
            cover = 0.5 + reach @ held
            relief = (1 / cover - 1 / (cover + reach[:, [server]])).sum(axis=0)
            held[server, self._best(worth * relief)] = True
        return self._best(1.0 * held)

    def popular(self, world: World) -> Any:
        """Every server holds the services that are most in demand."""
        return self._best(self.demand * (1 + 0.2 * np.isfinite(self.ready_s)))

    def lru(self, world: World) -> Any:
        """Each server drops the service that it has least recently been asked for."""
        return self._best(self.used)

    def random(self, world: World) -> Any:
        """Drawn once, and kept."""
        return self._best(self.used) if world.action is None else world.action

    def report(self, world: World) -> dict[str, float]:
        self._count(world, self._ready_s(world, self.now_s) <= self.now_s + 1e-9)
        return {"hit_rate": self.hits / max(self.sent, 1), "loads": self.loads}

    def draw(self, axes: Any) -> None:
        """Under each server its services, with dots after one that is loading."""
        for *xy_m, ready_s in zip(self.hosts.x_m, self.hosts.y_m, self.ready_s, strict=False):
            held = np.flatnonzero(np.isfinite(ready_s))
            text = " ".join(self.names[k] + "..." * int(ready_s[k] > self.now_s) for k in held)
            style = {"ha": "center", "size": 8, "color": "navy", "parse_math": False, "zorder": 8}
            axes.annotate(text, xy_m, (0, -21), textcoords="offset points", **style)


def _warn_of_numbers_out_of_order(labels: Sequence[str]) -> None:
    """Labels sort as text, so 10 comes before 2. Whoever numbered them will not expect that."""
    if any(whole_number(label) is None for label in labels):
        return
    by_value = sorted(labels, key=as_number)
    for action, label in enumerate(labels):
        if label != by_value[action]:
            warnings.warn(
                f"labels sort as text, so ServiceCache's action {action} is the service {label!r}, "
                f"not {by_value[action]!r}; state.labels has the order. To sort them as numbers, "
                "write them with leading zeros, as in 02",
                stacklevel=2,
            )
            return
