"""A batch of dynamic worlds that take decisions, with no observation and no reward."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._compiling.calls import Calls
from mec_env._compiling.random_stream import new_stream
from mec_env._cost_model.network import NOBODY, new_plan
from mec_env._cost_model.overhead import prepare
from mec_env._dynamic.arrivals import replayed_tasks
from mec_env._dynamic.slots import IN_TURN, play
from mec_env._dynamic.start import start, unshadowed
from mec_env._dynamic.world import DECISION, new_worlds, tasks_of
from mec_env._envs.shared.threads import run_split
from mec_env._model.instance import Instance
from mec_env._model.sampling import copy_of, draw_period, new_periods
from mec_env._model.scenario import Scenario


class Episodes:
    """Environments add readers to these, and built-in policies only the readers that they need."""

    manner = IN_TURN
    threads = 1

    def __init__(self, count: int, scenario: Scenario) -> None:
        self.count, self.scenario, shape = count, scenario, scenario.shape
        self.askers = 1 if self.manner == IN_TURN else scenario.num_users
        self.periods, self.plans = new_periods(shape, count), new_plan(shape, count)
        self.worlds = new_worlds(shape, count)
        self.decisions = np.zeros((count, self.askers), DECISION)
        self.advances = 0
        """Grows whenever anything may have changed."""
        self._recipe, self._replayed = unshadowed(scenario), replayed_tasks(scenario)
        self._calls = Calls()

    @classmethod
    def begun(cls, scenario: Scenario, seeds: Sequence[int]) -> Self:
        """At the first question of what `reset` starts for each seed."""
        episodes = cls(len(seeds), scenario)
        for i, seed in enumerate(seeds):
            episodes.periods.stream[i] = new_stream(np.random.default_rng(seed))
            episodes.start(i)
        episodes.play(np.zeros(len(seeds), bool))
        return episodes

    def run(self, kernel: Callable[..., None], *own: Any) -> None:
        """Call `kernel(first, stop, periods, plans, worlds, *own)` over the batch."""
        arguments = (0, self.count, self.periods, self.plans, self.worlds, *own)
        compiled = self._calls.get(kernel) or self._calls.of(kernel, arguments)
        if self.threads == 1:
            compiled(*arguments)
        else:
            run_split(compiled, self.count, self.threads, *arguments[2:])

    def start(self, i: int, frozen: bool = False, tasks: dict[str, Array] | None = None) -> None:
        """On a new network, or `frozen` on the one in place."""
        if not frozen:
            draw_period(self.scenario._recipe, self.periods, i, True)
        arrays = (self.periods, self.plans, self.worlds)
        self.worlds = start(self.scenario, *arrays, i, frozen, tasks or self._replayed)

    def play(self, steps: Array) -> None:
        """Carry out `decisions` where `steps` is set."""
        self.run(play, self._recipe, self.manner, steps, self.decisions)
        self.advances += 1

    def is_over(self) -> bool:
        return self.worlds.clock["user"].max() == NOBODY

    def choosers(self) -> Array:
        """Whose choice each element of an action is, or NOBODY."""
        if self.manner == IN_TURN:
            return self.worlds.clock["user"][:, 0].copy()
        devices = self.worlds.devices
        asked = (devices["waiting"] > 0) & (devices["sending"] == NOBODY)
        return np.where(asked, np.arange(self.askers), NOBODY)

    def instance(self, i: int) -> Instance:
        """Without caps. A user who has waiting tasks shows the oldest."""
        network, devices = copy_of(self.periods, i), self.worlds.devices[i]
        waits, network.users["max_power_w"] = devices["waiting"] > 0, devices["max_power_w"]
        for name in ("input_bits", "cycles"):
            network.users[name][waits] = self.worlds.tasks[name][i, devices["oldest"][waits]]
        prepare(network)
        return Instance._of(network)

    def tasks(self, i: int) -> dict[str, Array]:
        return tasks_of(self.worlds, i)
