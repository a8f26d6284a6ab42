"""A batch in which each episode draws its scenario."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY
from mec_env._dynamic.start import Episode
from mec_env._envs.dynamic.environments.copying import shallow
from mec_env._envs.dynamic.environments.interfaces import EpisodeBatch
from mec_env._envs.dynamic.environments.suite_batch import SuiteBatch
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.shared.batch import DRAW, HOLD
from mec_env._model.instance import Instance
from mec_env._rendering.moment import Moment

_DRAWING_A_PART = 1
"""It keeps the choice of a scenario apart from all else that the same stream draws."""


class Mixture(EpisodeBatch):
    """It has a *part* for each scenario: a batch with room for all of the environments.

    An environment plays in one part, and is over in the others. The first part in which any
    environment plays is the *leader*. Its arrays collect the rows of the others, so nothing is
    copied while only one part plays.
    """

    def __init__(self, parts: Sequence[SuiteBatch]) -> None:
        self.parts = list(parts)
        self.count = parts[0].count
        self.part_of = np.zeros(self.count, np.int64)
        """The index of the part in which each environment plays."""
        self.playing = [0]
        """The indices of the parts that have any environment, in rising order."""
        self.scores = parts[0].scores
        for part in parts:
            part.clocks()["user"] = NOBODY
        self._describe()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._describe()  # Release 0.4 did not store those attributes.

    def _describe(self) -> None:
        """Set the attributes in which all parts are alike, and the leader's scenario."""
        leader = self._leader()
        self.env_id = leader.env_id
        self.observation_space = leader.observation_space
        self.action_space = leader.action_space
        self.continuous = leader.continuous
        self.reset_options = leader.reset_options
        self.sum_names = leader.sum_names
        self.count_names = leader.count_names
        self.scenario = leader.scenario  # It serves only as a size at which the spaces fit.
        # Problems go to the batch that `starting_on` makes, which has one scenario.
        self.answers = ()
        self.reports = {}

    def _leader(self) -> SuiteBatch:
        return self.parts[self.playing[0]]

    def _part(self, i: int) -> SuiteBatch:
        """The part in which environment `i` plays."""
        return self.parts[self.part_of[i]]

    # What holds for the whole mixture.

    @property
    def threads(self) -> int:
        return self.parts[0].threads

    @threads.setter
    def threads(self, threads: int) -> None:
        for part in self.parts:
            part.threads = threads

    @property
    def interface(self) -> dict[str, Any]:
        return self._leader().interface

    @property
    def spaces_need(self) -> dict[str, Any]:
        return self._leader().spaces_need

    @property
    def origin(self) -> dict[str, str]:
        """That of the scenario which is nearest to the default."""
        return min((part.origin for part in self.parts), key=len)

    def starting_on(self, problems: list[Episode]) -> SuiteBatch:
        return self._leader().starting_on(problems)

    # Starting and stepping.

    def seed(self, i: int, generator: np.random.Generator) -> None:
        self._part(i).seed(i, generator)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        for name in self.reset_options:
            if options.get(name) is not None:
                raise ValueError(f"the option {name} needs one scenario, and this mixes several")
        return DRAW

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Let every part that plays write its `decisions`, and return the leader's."""
        for index in self.playing:
            self.parts[index].take(action, self._commands_for(index, commands), single)
        return self.parts[self.playing[0]].decisions

    def begin(self, commands: Array) -> Array:
        return self.advance(commands, self._leader().decisions)

    def advance(self, commands: Array, actions: Array) -> Array:
        """`actions` is not read: `take` has left each part's in that part's `decisions`."""
        for i in commands.nonzero()[0].tolist():
            if commands[i] == DRAW:
                self._draw_part(i)
        first, *others = self.playing
        leader = self.parts[first]
        observations: Any = leader.advance(self._commands_for(first, commands), leader.decisions)
        self.scores = leader.scores
        for index in others:
            part = self.parts[index]
            rows: Any = part.advance(self._commands_for(index, commands), part.decisions)
            plays_here = self.part_of == index
            observations[plays_here] = rows[plays_here]
            for joined, own in zip(self.scores, part.scores, strict=True):
                joined[plays_here] = own[plays_here]
        return observations

    def _commands_for(self, index: int, commands: Array) -> Array:
        """The commands as one part gets them: it holds the environments that play elsewhere."""
        if len(self.playing) == 1:
            return commands
        return np.where(self.part_of == index, commands, HOLD)

    def _draw_part(self, i: int) -> None:
        """Choose a scenario by the environment's random stream, which moves to that part too."""
        old_part = self._part(i)
        old_part.clocks()["user"][i] = NOBODY
        stream = old_part.periods.stream[i]
        generator = np.random.default_rng([*stream.tolist(), _DRAWING_A_PART])
        self.part_of[i] = generator.integers(len(self.parts))
        self._part(i).periods.stream[i] = stream
        self.playing = np.unique(self.part_of).tolist()
        self.scenario = self._leader().scenario

    def fork(self, seed: int | None) -> Self:
        twin = shallow(self)
        twin.parts = [part.fork(seed) for part in self.parts]
        twin.scores = twin.parts[self.playing[0]].scores
        twin.part_of = self.part_of.copy()
        return twin

    # About one environment, which its own part answers.

    def state(self, single: bool) -> State:
        if not single:  # The parts' arrays differ in shape.
            raise ValueError("a vector that mixes scenarios has no state: make one for each")
        return self._part(0).state(single)

    def instance(self, i: int) -> Instance:
        return self._part(i).instance(i)

    def tasks(self, i: int) -> dict[str, Array]:
        return self._part(i).tasks(i)

    def figures(self, i: int) -> dict[str, float]:
        return self._part(i).figures(i)

    def moment(self, i: int) -> Moment:
        return self._part(i).moment(i)

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        info = self._part(i).info(i, always)
        if always:  # The keys are the same whichever scenario is drawn.
            for part in self.parts:
                info = part.blank_figures() | info
        return info

    # About all environments, with each row from that environment's own part.

    def _joined(self, rows_of: Callable[[SuiteBatch], Array]) -> Array:
        """`rows_of` must give a new array, because the leader's gets the rows of the others."""
        first, *others = self.playing
        joined = rows_of(self.parts[first])
        for index in others:
            plays_here = self.part_of == index
            joined[plays_here] = rows_of(self.parts[index])[plays_here]
        return joined

    def clocks(self) -> Array:
        if len(self.playing) == 1:
            return self._leader().clocks()
        return self._joined(lambda part: part.clocks().copy())

    def action_masks(self) -> Array:
        return self._joined(SuiteBatch.action_masks)

    def links(self) -> Array:
        return self._joined(SuiteBatch.links)

    def hosts(self) -> Array:
        return self._joined(SuiteBatch.hosts)

    def names(self) -> Array:
        """(envs,): the name of each environment's present scenario."""
        return self._joined(SuiteBatch.names)
