"""What the parts of a dynamic environment ask of each other: its batch, its view and its reward."""

from abc import abstractmethod
from typing import Any, Protocol, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.shared.batch import Batch, vector_infos
from mec_env._rendering.moment import Moment


class View(Protocol):
    """It makes observations of simulations, and says what each choice of an action stands for.

    A view changes nothing in a simulation. It keeps no reference to one either, so that a fork can
    copy it as plain arrays.
    """

    @property
    def choices(self) -> int:
        """How many choices a decider has."""

    @property
    def size(self) -> int:
        """The length of one decider's observation."""

    @property
    def menu(self) -> Array:
        """(envs, deciders, choices) ROUTE: the link and host of each choice, as of `read`."""

    def read(self, batch: Episodes, /) -> Array:
        """Bring `menu` up to date, and return new observations of shape (envs, deciders, size)."""

    def masks(self, batch: Episodes, /) -> Array:
        """(envs, deciders, choices) bool: which choices exist."""


class ViewWithMeaning(View, Protocol):
    """A view whose choices may leave the link open, for the simulation to find."""

    @property
    def meaning(self) -> Array:
        """(envs, deciders, choices) ROUTE: what is handed to the simulation for each choice."""


class Reward(Protocol):
    """It works out what steps earn. Like a view, it only reads the simulations."""

    @property
    def accounts(self) -> Array:
        """(envs, users + 1) ACCOUNT: what each user has earned, and then what everyone has."""

    def begin(self, i: int, /) -> None:
        """Forget the last episode of environment `i`."""

    def read(self, batch: Episodes, steps: Array, /) -> None:
        """Bring `accounts` up to date, for the environments in which `steps` is set."""


class EpisodeBatch(Batch, Protocol):
    """What a dynamic environment asks of its batch, beyond what every environment does."""

    ends_when_scored: bool = True

    @abstractmethod
    def clocks(self) -> Array:
        """(envs,) CLOCK: each simulation's time, and who is asked there. It is only to be read."""

    @abstractmethod
    def action_masks(self) -> Array:
        """Which actions exist, with an axis for the environments in front."""

    @abstractmethod
    def links(self) -> Array:
        """(envs, *action_shape, choices): the link that each choice stands for, or LOCAL."""

    @abstractmethod
    def hosts(self) -> Array:
        """(envs, *action_shape, choices): the host that each choice stands for, or NOBODY."""

    @abstractmethod
    def state(self, single: bool) -> State:
        """The present. That of a `single` environment has no axis for the environments."""

    @abstractmethod
    def tasks(self, i: int) -> dict[str, Array]:
        """The tasks that have arrived in an environment, as columns."""

    @abstractmethod
    def figures(self, i: int) -> dict[str, float]:
        """What the extensions report of an episode, once it is over."""

    @abstractmethod
    def moment(self, i: int) -> Moment:
        """What a picture of an environment needs."""

    @abstractmethod
    def fork(self, seed: int | None) -> Self:
        """A copy with the same present, in which environment i has the future of `seed + i`."""

    def infos(self, chosen: Array | bool = True) -> dict[str, Any]:
        scored = self.scores.scored & chosen
        if not scored.any():
            return {}
        infos = vector_infos(self, scored, tables={})
        for i in scored.nonzero()[0].tolist():
            for key, value in self.figures(i).items():
                infos.setdefault(key, np.zeros(self.count))[i] = value
                infos.setdefault(f"_{key}", np.zeros(self.count, bool))[i] = True
        return infos
