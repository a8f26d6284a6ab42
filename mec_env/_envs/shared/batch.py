"""The interface of a batch: all that an environment may ask of the state behind it.

A batch holds `count` environments, and a single environment is a batch of one. `SingleEnv` and
`NativeVectorEnv` add Gymnasium's conventions, and know a batch only through this interface.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import Space

from mec_env._checks import Range
from mec_env._compiling import Array, kernel
from mec_env._envs.shared.continuous import Continuous
from mec_env._model.instance import Instance
from mec_env._model.scenario import Scenario

# The commands: what `advance` can ask of an environment.
STEP = 0
"""Take the action. It is the only command that is 0, so `nonzero` finds all others."""
DRAW = 1
"""Begin an episode on a new instance."""
RESTART = 2
"""Begin an episode on the instance that is in place."""
HOLD = 3
"""Change nothing, and only observe."""
ONE_STEP = np.array([STEP])
"""The commands of a single environment's step."""

CANDIDATES = Range("None, or a whole number from 1 to 1,000,000", 1, 1e6, whole=True)

Observations = Array | dict[str, Array]
"""An array with a row for each environment, or such an array for each part of an observation."""


class Scores(NamedTuple):
    """What a step earned. It is zero for an environment that scored nothing."""

    reward: Array
    """(envs,)."""
    scored: Array
    """(envs,) bool: whether a period, or a dynamic episode, was completed."""
    sums: Array
    """(envs, len(sum_names))."""
    counts: Array
    """(envs, len(count_names))."""


class Batch(Protocol):
    """The state of `count` environments, which step together.

    Every batch inherits from this. It is a protocol so that mypy reports a batch that lacks one of
    the attributes, as well as one that lacks a method.
    """

    env_id: str
    count: int
    threads: int
    scenario: Scenario
    observation_space: Space
    """That of one environment."""
    action_space: Space
    """That of one environment."""
    continuous: Continuous | None
    """How to read an action, if it is a box of scores."""
    reset_options: tuple[str, ...]
    """The names that `take_options` knows."""
    scores: Scores
    """What the last call of `advance` earned."""
    sum_names: tuple[str, ...]
    count_names: tuple[str, ...]
    ends_when_scored: bool
    """Whether an episode terminates in the step that is scored."""
    answers: Sequence[Any]
    """In a batch that `starting_on` made: what each environment first made of its problem, or
    None while it is still playing."""
    reports: Mapping[int, dict[str, Any]]
    """The `info` that came with each of those answers."""

    @property
    @abstractmethod
    def interface(self) -> dict[str, Any]:
        """The arguments that are not the scenario's. They say how an agent meets any instance."""

    @property
    @abstractmethod
    def spaces_need(self) -> dict[str, Any]:
        """The dynamic settings that give the same spaces, with the same meaning, at its size."""

    @property
    @abstractmethod
    def origin(self) -> dict[str, str]:
        """How the source of its problems differs from the default scenario."""

    @abstractmethod
    def seed(self, i: int, generator: np.random.Generator) -> None:
        """Give environment `i` a new random stream, which is drawn from the generator."""

    @abstractmethod
    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        """Keep what `reset` was given for an environment, and return the command that starts it."""

    @abstractmethod
    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Check what `step` was given, and return it in the form that `advance` takes.

        The action of a `single` environment has no axis for the environments.
        """

    @abstractmethod
    def advance(self, commands: Array, actions: Array) -> Observations:
        """Carry out one command for each environment, fill `scores`, and return observations."""

    @abstractmethod
    def begin(self, commands: Array) -> Observations:
        """Do as `advance` does, for commands that take no action."""

    @abstractmethod
    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        """The totals that an environment has just scored. `always` gives zeros if it has none."""

    @abstractmethod
    def infos(self, chosen: Array | bool = True) -> dict[str, Any]:
        """The chosen environments' `info`, in the form of a Gymnasium vector."""

    @abstractmethod
    def instance(self, i: int) -> Instance:
        """A copy of an environment's present network, without caps on its powers."""

    @abstractmethod
    def starting_on(self, problems: list[Any]) -> "Batch":
        """A new batch with this one's interface, and a problem for each environment to score.

        A problem is an `Instance` for a static batch, and an `Episode` for a dynamic one.
        """


def is_batch(value: object) -> bool:
    """Whether it inherits from `Batch`. `isinstance` would try every member of the protocol."""
    return Batch in type(value).__mro__


def vector_infos(batch: Batch, scored: Array, tables: Mapping[str, Array]) -> dict[str, Any]:
    """The totals of the `scored` environments, as a Gymnasium vector gives them.

    Each key has an array over all environments, and `_key` has a mask of those for which it holds.
    `tables` are further values, each of shape (envs, users).
    """
    sums = np.where(scored, batch.scores.sums.T, 0)
    counts = batch.scores.counts.T * scored
    infos = dict(zip(batch.sum_names + batch.count_names, [*sums, *counts], strict=True))
    for key, table in tables.items():
        infos[key] = table * scored[:, None]
    for key in list(infos):
        infos[f"_{key}"] = scored.copy()
    return infos


@lru_cache(maxsize=256)
def scenario_of_shape(shape: tuple[int, ...]) -> Scenario:
    """The default scenario, at another size."""
    users, servers, subchannels = shape
    return Scenario(num_users=users, num_servers=servers, num_subchannels=subchannels)


def row_of(observations: Observations, i: int) -> Any:
    """The observation of environment `i`."""
    if isinstance(observations, dict):
        return {key: part[i] for key, part in observations.items()}
    return observations[i]


@kernel
def score_nothing(scores: Scores, i: int) -> None:
    scores.reward[i] = 0.0
    scores.scored[i] = False
    for column in range(scores.sums.shape[1]):
        scores.sums[i, column] = 0.0
    for column in range(scores.counts.shape[1]):
        scores.counts[i, column] = 0
