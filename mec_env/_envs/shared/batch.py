"""What a batch of environments of any kind has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import Space

from mec_env._checks import Range, check_vector_size, checked_action, flag
from mec_env._compiling import Array, kernel
from mec_env._compiling.random_stream import new_stream
from mec_env._cost_model.network import new_plan
from mec_env._envs.shared.continuous import Continuous, cap_choosers
from mec_env._model.differences import differences
from mec_env._model.instance import Instance, network_of, with_max_power
from mec_env._model.pitfalls import warn_of_pitfalls
from mec_env._model.sampling import copy_of, new_periods, set_instance
from mec_env._model.scenario import Scenario

# What `advance` can ask of an environment.
STEP, DRAW, RESTART, HOLD = range(4)
"""Take the action; begin on a new instance; begin on the instance in place; only observe."""
ONE_STEP = np.array([STEP])
"""The commands of a single environment's step."""

CANDIDATES = Range("None, or a whole number from 1 to 1,000,000", 1, 1e6, whole=True)


class Scores(NamedTuple):
    """What a step earned. Zero for an environment that scored nothing."""

    reward: Array
    """(envs,)."""
    scored: Array
    """(envs,) bool: whether a period, or a dynamic episode, was completed."""
    sums: Array
    """(envs, len(sum_names))."""
    counts: Array
    """(envs, len(count_names))."""


class Batch(ABC):
    """The state of `count` environments. Subclasses add the spaces and the kernel."""

    env_id: str
    observation_space: Space
    action_space: Space
    action_shape: tuple[int, ...]
    choices: int
    ends_when_scored: bool
    sum_names: tuple[str, ...]
    count_names: tuple[str, ...]
    reports_action = False
    reset_options: tuple[str, ...] = ("instance",)
    problems: Any = None
    """If set, each environment's episodes start on its problem here, whatever `reset` is told."""
    answers: list[Any]
    """What each environment first made of its problem, or None."""
    reports: dict[int, dict[str, Any]]
    """The `info` that came with each answer."""
    continuous: Continuous | None = None
    controls: tuple[str, ...] = ()
    power = False
    """Whether actions cap powers. A cap stands in `periods` in the place of its user's maximum."""

    def __init__(self, count: int, scenario: Scenario) -> None:
        check_vector_size(count, scenario.shape)
        warn_of_pitfalls(scenario)
        scenario._warn_if_sample_is_ignored()
        self.scenario = scenario
        self.count = count
        self.threads = 1
        self.periods = new_periods(scenario.shape, count)
        self.plans = new_plan(scenario.shape, count)
        self.scores = Scores(
            np.zeros(count),
            np.zeros(count, bool),
            np.zeros((count, len(self.sum_names))),
            np.zeros((count, len(self.count_names)), np.int64),
        )

    def _take_actions(self, discrete: Space, continuous: bool, power: bool) -> None:
        """Set the action space, once `action_shape` and `choices` are known."""
        self.action_space, self.power = discrete, flag("power", power)
        if flag("continuous", continuous):
            self.continuous = Continuous(self.action_shape, self.choices, self.power, self.controls)
            self.action_space = self.continuous.space
        elif power:
            raise ValueError("power=True needs continuous=True: a power level is a real number")
        if power:
            self.max_power_w, self.caps_w = np.zeros((2, self.count, self.scenario.num_users))

    def seed(self, i: int, generator: np.random.Generator) -> None:
        self.periods.stream[i] = new_stream(generator)

    @property
    def interface(self) -> dict[str, Any]:
        """The arguments that are not the scenario's: how an agent meets any instance."""
        return {"continuous": True, "power": self.power} if self.continuous else {}

    @property
    def spaces_need(self) -> dict[str, Any]:
        """Dynamic settings that give the same spaces, with the same meaning, at its size."""
        return {}

    @property
    def origin(self) -> dict[str, str]:
        """How the source of its problems differs from the default scenario."""
        return differences(self.scenario)

    def instance(self, i: int) -> Instance:
        """A copy, without caps."""
        network = copy_of(self.periods, i)
        return Instance._of(with_max_power(network, self.max_power_w[i]) if self.power else network)

    def action_masks(self) -> Any:
        """(envs, *action_shape, choices): which choices exist; or True, for all."""
        return True

    def choosers(self) -> Array:
        """(envs, *action_shape): whose choice each element of the action is, or NOBODY."""
        return np.tile(np.arange(self.scenario.num_users), (self.count, 1))

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """What `step` was given, checked and made discrete. Its caps take effect."""
        envs = () if single else (self.count,)
        if self.continuous is None:
            actions = checked_action(action, envs + self.action_shape, self.choices)
            return actions[None] if single else actions
        rows = self.continuous.checked(action, envs)
        if self.power:
            users, levels = (
                x.reshape(self.count, -1).copy() for x in (self.choosers(), rows[..., -1])
            )
            cap_choosers(self.periods, commands == STEP, users, levels, self.caps_w)
        return self.continuous.best(rows, self.action_masks())

    def starting_on(self, problems: list[Any]) -> Self:
        """A new batch with this one's interface, and a problem for each environment to score."""
        batch = type(self)(self.count, scenario=self._scenario_for(problems[0]), **self.interface)
        batch.problems, batch.answers = problems, [None] * self.count
        batch.reports = {}
        return batch

    def _scenario_for(self, problem: Any) -> Scenario:
        shape = network_of(problem).gain.shape
        return self.scenario if shape == self.scenario.shape else scenario_of_shape(shape)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        """Keep what `reset` was given for an environment, and return the command that starts it."""
        if options.get("instance") is None:
            return DRAW
        set_instance(self.periods, i, options["instance"])
        return RESTART

    def _start_problem(self, i: int) -> int:
        return self.take_options(i, {"instance": self.problems[i]})

    def _answer(self, i: int) -> Any:
        links = self.plans.link[i].copy()
        return (links, self.caps_w[i].copy()) if self.power else links

    def advance(self, commands: Array, actions: Array) -> Any:
        """Carry out one command for each environment, fill `scores`, and return observations."""
        if self.problems is None:
            return self._advance(commands, actions)
        commands = commands.copy()
        for i, command in enumerate(commands.tolist()):
            if command in (DRAW, RESTART):
                commands[i] = self._start_problem(i)
        observations = self._advance(commands, actions)
        for i in self.scores.scored.nonzero()[0].tolist():
            if self.answers[i] is None:
                self.answers[i] = self._answer(i)
                self.reports[i] = self.info(i)
        return observations

    @abstractmethod
    def _advance(self, commands: Array, actions: Array) -> Any:
        """`advance`, in the subclass's kernel."""

    def begin(self, commands: Array) -> Any:
        """`advance`, for commands that take no action."""
        return self.advance(commands, np.zeros((self.count, *self.action_shape), np.int64))

    def figures(self, i: int) -> dict[str, float]:
        """Any further numbers about what an environment has just scored."""
        return {}

    def blank_figures(self) -> dict[str, float]:
        """A zero for each of those numbers, so that `info` can always have the same keys."""
        return {}

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        if not (always or self.scores.scored[i]):
            return {}
        values = self.scores.sums[i].tolist() + self.scores.counts[i].tolist()
        info = dict(zip(self.sum_names + self.count_names, values, strict=True))
        if self.reports_action:
            info["action"] = self.plans.link[i].copy()
            if self.power:
                info["max_power_w"] = self.caps_w[i] * self.scores.scored[i]
        return info | (self.figures(i) if self.scores.scored[i] else self.blank_figures())

    def infos(self, chosen: Array | bool = True) -> dict[str, Any]:
        """The chosen environments' info in Gymnasium's vector form: an array and a mask a key."""
        scored = self.scores.scored & chosen
        if not scored.any():
            return {}
        columns = [*np.where(scored, self.scores.sums.T, 0), *self.scores.counts.T * scored]
        infos = dict(zip(self.sum_names + self.count_names, columns, strict=True))
        if self.reports_action:
            infos["action"] = self.plans.link * scored[:, None]
            if self.power:
                infos["max_power_w"] = self.caps_w * scored[:, None]
        infos |= {f"_{key}": scored.copy() for key in infos}
        for i in scored.nonzero()[0].tolist() if self.ends_when_scored else ():
            for key, value in self.figures(i).items():
                infos.setdefault(key, np.zeros(self.count))[i] = value
                infos.setdefault(f"_{key}", np.zeros(self.count, bool))[i] = True
        return infos


@lru_cache(maxsize=256)
def scenario_of_shape(shape: tuple[int, ...]) -> Scenario:
    return Scenario(num_users=shape[0], num_servers=shape[1], num_subchannels=shape[2])


def row_of(observations: Array | dict[str, Array], i: int) -> Any:
    if isinstance(observations, dict):
        return {key: part[i] for key, part in observations.items()}
    return observations[i]


@kernel
def score_nothing(scores: Scores, i: int) -> None:
    scores.reward[i], scores.scored[i] = 0.0, False
    for column in range(scores.sums.shape[1]):
        scores.sums[i, column] = 0.0
    for column in range(scores.counts.shape[1]):
        scores.counts[i, column] = 0
