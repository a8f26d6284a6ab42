"""A batch of simulations that take decisions, with no observation and no reward."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._compiling.calls import Calls
from mec_env._compiling.random_stream import new_stream
from mec_env._cost_model.network import NOBODY
from mec_env._cost_model.overhead import prepare
from mec_env._dynamic.arrivals import replayed_tasks
from mec_env._dynamic.channels import medium_of
from mec_env._dynamic.records import DECISION, ONE_USER
from mec_env._dynamic.simulation import new_simulations, tasks_of
from mec_env._dynamic.slots import is_asked, play
from mec_env._dynamic.start import redraw, start
from mec_env._envs.dynamic.extending.hooks import Hooks, check_playable, serve_pauses
from mec_env._envs.dynamic.public.decision import check, write
from mec_env._envs.dynamic.public.ledger import new_ledger
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.dynamic.public.state_reading import Reading
from mec_env._envs.shared.threads import run_split
from mec_env._model.instance import Instance
from mec_env._model.sampling import copy_of
from mec_env._model.scenario import Scenario
from mec_env._rendering.moment import Moment, moment_of

_FORKS = 0x666F726B
"""Keeps the streams of `fork(k)` apart from those of `reset(seed=k)`."""


class Episodes:
    """Environments add readers to these, and built-in policies only the readers that they need."""

    who_decides = ONE_USER
    threads = 1
    agent_acts = False
    """Whether every slot is held for an agent, who gives the extensions' actions."""
    _changing: tuple[str, ...] = ("sims", "decisions", "ledger")

    def __init__(self, count: int, scenario: Scenario) -> None:
        self.count, self.scenario = count, scenario
        self.deciders = 1 if self.who_decides == ONE_USER else scenario.num_users
        """How many decisions a step takes in each simulation."""
        self.sims = new_simulations(scenario, count, self.who_decides)
        self.periods, self.plans = self.sims.network, self.sims.plan
        self.decisions = np.zeros((count, self.deciders), DECISION)
        self.ledger = new_ledger(count, scenario.num_users)
        self.labels: list[Any] = [()] * count
        self.advances = 0
        """Grows whenever anything may have changed."""
        self._medium, self._replayed = medium_of(scenario), replayed_tasks(scenario)
        self._calls = Calls()
        self.indices = np.arange(count)
        self.hooks: dict[int, Hooks] = {}
        """For each simulation that has begun, if the scenario has extensions."""
        self.faults: dict[int, str] = {}
        """The errors of extensions, for the simulations that they stopped."""
        check_playable(scenario.dynamics["extensions"])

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
        """Call `kernel(first, stop, sims, *own)` over the batch."""
        arguments = (0, self.count, self.sims, *own)
        compiled = self._calls.get(kernel) or self._calls.of(kernel, arguments)
        if self.threads == 1:
            compiled(*arguments)
        else:
            run_split(compiled, self.count, self.threads, *arguments[2:])

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        return self._calls.call(entry, *arguments)

    def start(self, i: int, frozen: bool = False, tasks: dict[str, Any] | None = None) -> None:
        """On a new network, or `frozen` on the one in place."""
        tasks = tasks or self._replayed
        self.sims = start(self.scenario, self.sims, i, frozen, self._medium, tasks, self._calls)
        self.labels[i] = (
            tasks.get("labels", ()) if tasks else getattr(self.scenario.tasks, "labels", ())
        )
        if self.scenario.dynamics["extensions"]:
            self.sims.terms[i] = 0
            hooks = self.hooks[i] = Hooks(self, i)
            self.faults[i] = "an extension failed in reset"
            hooks.change("reset")
            hooks.act()
            del self.faults[i]

    def submit(self, decision: Any, steps: Array, single: bool) -> None:
        """Check a user's `Decision`, or a sequence of them, into `decisions`."""
        rows = self.decisions[:, 0] if self.who_decides == ONE_USER else self.decisions
        write(decision, rows[0, ...] if single else rows)
        check(self, steps)

    def play(self, steps: Array) -> None:
        """Carry out `decisions` where `steps` is set."""
        if self.faults:
            raise ValueError(f"reset, since an episode cannot go on: {min(self.faults.values())}")
        self.run(play, self._medium, steps, self.decisions, True)
        self.advances += 1
        if self.hooks:
            serve_pauses(self)

    def state(self, single: bool) -> State:
        return Reading(self).state(0 if single else slice(None))

    def fork(self, seed: int | None) -> Self:
        """Simulation i gets the future of `seed + i`."""
        if self._replayed is not None:
            warnings.warn(
                "a fork cannot know the rest of a replayed trace: it draws rows of it, at "
                "arrival_rate_hz until duration_s",
                stacklevel=5,
            )
        twin = shallow(self)
        # The labels of given tasks mean nothing for those that are drawn.
        ours = getattr(self.scenario.tasks, "labels", ())
        twin.labels = [
            labels if labels[: len(ours)] == ours and (ours or self.hooks) else ()
            for labels in self.labels
        ]
        for name in self._changing:
            setattr(twin, name, _copied(getattr(self, name)))
        twin.periods, twin.plans = twin.sims.network, twin.sims.plan
        for i in range(self.count):
            own_seed = None if seed is None else (seed + i, _FORKS)
            twin.sims = redraw(self.scenario, twin.sims, i, own_seed, self._calls)
        twin.faults = dict(self.faults)
        twin.hooks = {i: hooks.copied_to(twin, i) for i, hooks in self.hooks.items()}
        return twin

    def is_over(self) -> bool:
        return self.sims.clock["user"].max() == NOBODY

    def choosers(self) -> Array:
        """Whose choice each element of an action is, or NOBODY."""
        if self.who_decides == ONE_USER:
            return self.sims.clock["user"].copy()
        asked = is_asked(self.sims.devices)
        return np.where(asked, np.arange(self.deciders), NOBODY)

    def instance(self, i: int) -> Instance:
        """Without caps. A user who has waiting tasks shows the oldest."""
        network, devices = copy_of(self.periods, i), self.sims.devices[i]
        waits, network.users["max_power_w"] = devices["waiting"] > 0, devices["max_power_w"]
        for name in ("input_bits", "cycles"):
            network.users[name][waits] = self.sims.tasks[name][i, devices["oldest"][waits]]
        prepare(network)
        return Instance._of(network)

    def moment(self, i: int) -> Moment:
        """For a picture, now or later."""
        extensions = self.hooks[i].copied_to(self, i).worlds if self.hooks else []
        drawings = [world._extension.draw for world in extensions]
        return moment_of(self.instance(i), self.sims, i, drawings)

    def tasks(self, i: int) -> dict[str, Array]:
        tasks = tasks_of(self.sims, i, self.labels[i])
        return Played(tasks, self.figures(i)) if self.hooks else tasks

    def figures(self, i: int) -> dict[str, float]:
        """Those of the extensions, once the episode is over."""
        is_over = i in self.hooks and self.sims.clock["user"][i] == NOBODY
        return self.hooks[i].figures() if is_over else {}


class Played(dict[str, Array]):
    """The tasks of an episode, and with them its extensions' figures."""

    def __init__(self, tasks: Any = (), figures: Any = ()) -> None:
        super().__init__(tasks)
        self.figures = dict(figures)


def shallow(value: Any) -> Any:
    twin = object.__new__(type(value))
    vars(twin).update(vars(value))
    return twin


def _copied(value: Any) -> Any:
    """A deep copy of arrays, and of what holds them, in a fraction of `copy.deepcopy`'s time."""
    if type(value) is np.ndarray:
        if value.dtype.names is None:
            return value.copy()
        # NumPy would copy records field by field.
        return np.ndarray(value.shape, value.dtype, value.view(np.uint8).copy())
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_copied, value))
    if not hasattr(value, "__dict__"):
        return value
    twin = shallow(value)
    vars(twin).update({name: _copied(held) for name, held in vars(value).items()})
    return twin
