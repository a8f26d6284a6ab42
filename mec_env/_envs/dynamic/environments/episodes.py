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
from mec_env._envs.dynamic.environments.copying import shallow, with_own_arrays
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
"""The letters "fork". It keeps the streams of `fork(k)` apart from those of `reset(seed=k)`."""


class Episodes:
    """Simulations of one scenario, which are played by writing `decisions` and calling `play`.

    An environment adds a view and a reward, which read them. A built-in policy plays them directly,
    with only the readers that it needs.
    """

    who_decides = ONE_USER
    threads = 1
    agent_acts = False
    """Whether every slot is held for an agent, who gives the extensions' actions."""
    _changing: tuple[str, ...] = ("sims", "decisions", "ledger")
    """The attributes that a step changes in place, and of which a fork needs its own."""

    def __init__(self, count: int, scenario: Scenario) -> None:
        self.count = count
        self.scenario = scenario
        self.deciders = 1 if self.who_decides == ONE_USER else scenario.num_users
        """How many decisions a step takes in each simulation."""
        self.sims = new_simulations(scenario, count, self.who_decides)
        self.periods = self.sims.network
        self.plans = self.sims.plan
        self.decisions = np.zeros((count, self.deciders), DECISION)
        self.ledger = new_ledger(count, scenario.num_users)
        self.labels: list[Any] = [()] * count
        """For each simulation: the names that its tasks' labels stand for."""
        self.advances = 0
        """A count that grows whenever anything may have changed."""
        self._medium = medium_of(scenario)
        self._replayed = replayed_tasks(scenario)
        self._calls = Calls()
        self.indices = np.arange(count)
        self.hooks: dict[int, Hooks] = {}
        """The extensions of each simulation that has begun, if the scenario has any."""
        self.faults: dict[int, str] = {}
        """The errors of extensions, for the simulations that they stopped."""
        check_playable(scenario.dynamics["extensions"])

    @classmethod
    def begun(cls, scenario: Scenario, seeds: Sequence[int]) -> Self:
        """The episodes that `reset` starts for these seeds, each at its first question."""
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
        """Call an entry whose arguments always have the same types, without looking those up."""
        return self._calls.call(entry, *arguments)

    def start(self, i: int, frozen: bool = False, tasks: dict[str, Any] | None = None) -> None:
        """Begin an episode in simulation `i`: on a new network, or `frozen` on the one in place."""
        tasks = tasks or self._replayed
        self.sims = start(self.scenario, self.sims, i, frozen, self._medium, tasks, self._calls)
        if tasks:
            self.labels[i] = tasks.get("labels", ())
        else:
            self.labels[i] = getattr(self.scenario.tasks, "labels", ())
        if self.scenario.dynamics["extensions"]:
            self.sims.terms[i] = 0
            hooks = Hooks(self, i)
            self.hooks[i] = hooks
            self.faults[i] = "an extension failed in reset"  # It stays if one of them raises.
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
        """The present. That of a `single` environment has no axis for the simulations."""
        return Reading(self).state(0 if single else slice(None))

    def fork(self, seed: int | None) -> Self:
        """A copy with the same present, in which simulation i has the future of `seed + i`."""
        if self._replayed is not None:
            warnings.warn(
                "a fork cannot know the rest of a replayed trace: it draws rows of it, at "
                "arrival_rate_hz until duration_s",
                stacklevel=5,
            )
        twin = shallow(self)
        # A fork draws its tasks from the scenario, for which the labels of given tasks mean
        # nothing. It keeps the scenario's own, and those that extensions have added after them.
        of_scenario = getattr(self.scenario.tasks, "labels", ())
        twin.labels = []
        for labels in self.labels:
            still_hold = labels[: len(of_scenario)] == of_scenario and (of_scenario or self.hooks)
            twin.labels.append(labels if still_hold else ())
        for name in self._changing:
            setattr(twin, name, with_own_arrays(getattr(self, name)))
        twin.periods = twin.sims.network
        twin.plans = twin.sims.plan
        for i in range(self.count):
            own_seed = None if seed is None else (seed + i, _FORKS)
            twin.sims = redraw(self.scenario, twin.sims, i, own_seed, self._calls)
        twin.faults = dict(self.faults)
        twin.hooks = {i: hooks.copied_to(twin, i) for i, hooks in self.hooks.items()}
        return twin

    def is_over(self) -> bool:
        """Whether every episode has ended."""
        return self.sims.clock["user"].max() == NOBODY

    def choosers(self) -> Array:
        """Whose choice each element of an action is, or NOBODY."""
        if self.who_decides == ONE_USER:
            return self.sims.clock["user"].copy()
        asked = is_asked(self.sims.devices)
        return np.where(asked, np.arange(self.deciders), NOBODY)

    def instance(self, i: int) -> Instance:
        """A copy of the network, without caps. A user who has waiting tasks shows the oldest."""
        network = copy_of(self.periods, i)
        devices = self.sims.devices[i]
        network.users["max_power_w"] = devices["max_power_w"]
        waits = devices["waiting"] > 0
        for name in ("input_bits", "cycles"):
            network.users[name][waits] = self.sims.tasks[name][i, devices["oldest"][waits]]
        prepare(network)
        return Instance._of(network)

    def moment(self, i: int) -> Moment:
        """A copy of what a picture needs, so that it can be drawn now or later."""
        worlds = self.hooks[i].copied_to(self, i).worlds if self.hooks else []
        drawings = [world._extension.draw for world in worlds]
        return moment_of(self.instance(i), self.sims, i, drawings)

    def tasks(self, i: int) -> dict[str, Array]:
        """The tasks that have arrived in a simulation, as columns."""
        tasks = tasks_of(self.sims, i, self.labels[i])
        return Played(tasks, self.figures(i)) if self.hooks else tasks

    def figures(self, i: int) -> dict[str, float]:
        """What the extensions report of an episode, once it is over."""
        is_over = i in self.hooks and self.sims.clock["user"][i] == NOBODY
        return self.hooks[i].figures() if is_over else {}


class Played(dict[str, Array]):
    """The tasks of an episode, and with them its extensions' figures."""

    def __init__(self, tasks: Any = (), figures: Any = ()) -> None:
        super().__init__(tasks)
        self.figures = dict(figures)
