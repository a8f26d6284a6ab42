"""A batch in which each episode draws its scenario."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import NOBODY
from mec_env._envs.dynamic.environments.episodes import shallow
from mec_env._envs.dynamic.environments.suite_batch import SuiteBatch
from mec_env._envs.shared.batch import DRAW, HOLD, Batch

_ALIKE = (
    *("env_id", "observation_space", "action_space", "interface", "spaces_need", "continuous"),
    *("reset_options", "starting_on", "scenario"),
    *("sum_names", "count_names", "reports_action"),
)
"""What the first part that plays can say for all. `scenario` only gives a size that fits."""


@Batch.register
class Mixture:
    """It has a part for each scenario. An environment plays in one, and is over in the others."""

    ends_when_scored = True

    def __init__(self, parts: Sequence[SuiteBatch]) -> None:
        self.parts, self.count = list(parts), parts[0].count
        self.part_of = np.zeros(self.count, np.int64)
        self.playing = [0]
        """The parts that have any environment."""
        self.scores = parts[0].scores
        """Those of the first part that plays, which gets the others' rows too."""
        for part in parts:
            part.sims.clock["user"] = NOBODY

    def __getattr__(self, name: str) -> Any:
        if "parts" in vars(self) and name[0] != "_" and (self.count == 1 or name in _ALIKE):
            return getattr(self.parts[self.playing[0]], name)
        raise AttributeError(name)

    @property
    def threads(self) -> int:
        return self.parts[0].threads

    @threads.setter
    def threads(self, threads: int) -> None:
        for part in self.parts:
            part.threads = threads

    @property
    def origin(self) -> dict[str, str]:
        return min((part.origin for part in self.parts), key=len)

    def _part(self, i: int) -> SuiteBatch:
        return self.parts[self.part_of[i]]

    def _joined(self, rows_of: Callable[[SuiteBatch], Array]) -> Array:
        """Each environment's row from its own part, written into the array of the first."""
        joined = rows_of(self.parts[self.playing[0]])
        for index in self.playing[1:]:
            mine = self.part_of == index
            joined[mine] = rows_of(self.parts[index])[mine]
        return joined

    def _commands(self, part: SuiteBatch, commands: Array) -> Array:
        if len(self.playing) == 1:
            return commands
        return np.where(self.part_of == self.parts.index(part), commands, HOLD)

    def seed(self, i: int, generator: np.random.Generator) -> None:
        self._part(i).seed(i, generator)

    def take_options(self, i: int, options: Mapping[str, Any]) -> int:
        for name in ("instance", "tasks"):
            if options.get(name) is not None:
                raise ValueError(f"the option {name} needs one scenario, and this mixes several")
        return DRAW

    def take(self, action: Any, commands: Array, single: bool = False) -> None:
        for index in self.playing:
            self.parts[index].take(action, self._commands(self.parts[index], commands), single)

    def advance(self, commands: Array, decisions: None = None) -> Array:
        for i in commands.nonzero()[0].tolist():
            if commands[i] == DRAW:
                self._draw_part(i)
        rows = self._joined(
            lambda part: part.advance(self._commands(part, commands), part.decisions)
        )
        self.scores = self.parts[self.playing[0]].scores
        for index in self.playing[1:]:
            mine = self.part_of == index
            for ours, theirs in zip(self.scores, self.parts[index].scores, strict=True):
                ours[mine] = theirs[mine]
        return rows

    begin = advance

    def _draw_part(self, i: int) -> None:
        """The environment's random stream chooses, and moves there with it."""
        left = self._part(i)
        left.sims.clock["user"][i] = NOBODY
        stream = left.periods.stream[i]
        self.part_of[i] = np.random.default_rng([*stream.tolist(), 1]).integers(len(self.parts))
        self._part(i).periods.stream[i] = stream
        self.playing = np.unique(self.part_of).tolist()

    def fork(self, seed: int | None) -> Self:
        twin = shallow(self)
        twin.parts = [part.fork(seed) for part in self.parts]
        twin.scores = twin.parts[self.playing[0]].scores
        twin.part_of = self.part_of.copy()
        return twin

    @property
    def sims(self) -> Any:
        """Of a vector, only the clocks: the other arrays differ in shape."""
        if self.count == 1:
            return self._part(0).sims
        return SimpleNamespace(clock=self._joined(lambda part: part.sims.clock.copy()))

    def state(self, single: bool) -> Any:
        if not single:
            raise ValueError("a vector that mixes scenarios has no state: make one for each")
        return self._part(0).state(single)

    def instance(self, i: int) -> Any:
        return self._part(i).instance(i)

    def tasks(self, i: int) -> dict[str, Array]:
        return self._part(i).tasks(i)

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        info = self._part(i).info(i, always)
        if always:  # The keys are the same whichever scenario is drawn.
            for part in self.parts:
                info = part.blank_figures() | info
        return info

    def figures(self, i: int) -> dict[str, float]:
        return self._part(i).figures(i)

    infos = Batch.infos

    def action_masks(self) -> Array:
        return self._joined(SuiteBatch.action_masks)

    def links(self) -> Array:
        return self._joined(SuiteBatch.links)

    def hosts(self) -> Array:
        return self._joined(SuiteBatch.hosts)

    def names(self) -> Array:
        return self._joined(SuiteBatch.names)
