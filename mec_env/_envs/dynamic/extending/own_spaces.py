"""The extensions' own observations and actions, each joined into one flat space."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import FINITE, checked_action, numbers
from mec_env._compiling import Array
from mec_env._envs.dynamic.extending.hooks import Hooks
from mec_env._envs.dynamic.extending.values import ANY, spread
from mec_env._envs.dynamic.extending.world import World
from mec_env._model.extension import Extension
from mec_env._model.extension_records import checked_extensions, name_of


class OwnSpaces:
    """The spaces in which an agent meets all extensions at once.

    The action is a box from -1 to 1 if the environment is `continuous`, or if any extension's is a
    box. A discrete choice then has a score for each option, of which the highest wins.
    """

    def __init__(self, hooks: Hooks, continuous: bool) -> None:
        """The `hooks` must have been reset, because an extension may set its spaces there."""
        extensions = [world._extension for world in hooks.worlds]
        self._acted = [extension.action_space for extension in extensions]
        self._seen = [extension.observation_space for extension in extensions]
        as_given = hooks.changes.batch.scenario.dynamics["extensions"]
        owners = []
        for given, extension in zip(as_given, extensions, strict=True):
            if extension.action_space is not None or extension.observation_space is not None:
                owners.append(given)
        self.owners = checked_extensions(owners)
        """The scenario's extensions that have a space."""
        self._counts = [_counts_of(extension) for extension in extensions]
        self.is_box = continuous or any(isinstance(space, spaces.Box) for space in self._acted)
        self._sizes = [int(counts.sum()) if self.is_box else len(counts) for counts in self._counts]
        self.size = sum(self._sizes)
        self.action_space: Any = spaces.Box(-1, 1, (self.size,), np.float32)
        if self.size and not self.is_box:
            self.action_space = spaces.MultiDiscrete(np.concatenate(self._counts))

    def observation_space(self, users: Any = None) -> spaces.Box:
        """One box for all their observations, after that of the `users` if there is one."""
        boxes: list[Any] = [
            spaces.flatten_space(space) for space in (users, *self._seen) if space is not None
        ]
        if not boxes:
            raise ValueError("no extension has an observation_space, so an agent would see nothing")
        low = np.hstack([box.low for box in boxes])
        high = np.hstack([box.high for box in boxes])
        return spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def observe(self, hooks: Hooks) -> Array:
        hooks.changes.forget_state()
        parts = []
        for world, first in zip(hooks.worlds, self._seen, strict=True):
            space = world._extension.observation_space
            if _flat_size(space) != _flat_size(first):
                raise _changed(world._extension, "observation_space", first)
            if space is not None:
                parts.append(hooks.call(world, "observe", _flat_observation))
        return np.hstack([[], *parts]).astype(np.float32)

    def checked(self, action: Any, envs: tuple[int, ...]) -> Array:
        """An agent's action for the extensions, as rows of the shape (environments, size)."""
        shape = (*envs, self.size)
        if not self.is_box:
            rows = checked_action(action, shape, int(self.action_space.nvec.max()))
            if (rows >= self.action_space.nvec).any():
                raise ValueError(f"the extensions' action {rows} is not in {self.action_space}")
        else:
            rows = numbers("action", action, FINITE).clip(-1, 1)
            if rows.shape != shape:
                raise ValueError(f"the extensions' action takes shape {shape}, not {rows.shape}")
        return rows.reshape(-1, self.size)

    def give(self, hooks: Hooks, row: Array) -> None:
        """Hand each extension its piece of an action, and let their terms follow."""
        pieces = np.split(row, np.cumsum(self._sizes)[:-1])
        for k, world in enumerate(hooks.worlds):
            space = self._present_space(k, world._extension)
            if space is not None:
                world.action = self._decoded(space, self._counts[k], pieces[k])
        hooks.changes.forget_state()
        hooks.set_terms()

    def _present_space(self, k: int, extension: Extension) -> Any:
        """Its action space in this episode, which may have other bounds than in the first."""
        space = extension.action_space
        first = self._acted[k]
        is_alike = type(space) is type(first) and (space is None or space.shape == first.shape)
        if not (is_alike and np.array_equal(_counts_of(extension), self._counts[k])):
            raise _changed(extension, "action_space", first)
        return space

    def _decoded(self, space: Any, counts: Array, piece: Array) -> Any:
        if isinstance(space, spaces.Box):
            return _in_box(space, piece.reshape(space.shape))
        if self.is_box:
            scores_by_choice = np.split(piece, np.cumsum(counts)[:-1])
            piece = np.array([scores.argmax() for scores in scores_by_choice])
        # `[()]` turns an array of no axes into a number, as a `Discrete` has it.
        return piece.reshape(space.shape)[()] + getattr(space, "start", 0)


def _in_box(box: spaces.Box, levels: Array) -> Array:
    """Stretch levels from -1 to 1 over the box."""
    if box.dtype.kind == "f":
        return box.low + (box.high - box.low) * (levels + 1) / 2
    # Each integer gets an equal stretch of the levels.
    low, high = box.low.astype(float), box.high.astype(float)
    steps = np.floor((high - low + 1) * (levels + 1) / 2)
    return np.minimum(low + steps, high).astype(box.dtype)


def _flat_size(space: Any) -> int:
    return 0 if space is None else spaces.flatdim(space)


def _changed(extension: Extension, name: str, first: Any) -> ValueError:
    return ValueError(
        f"extension {name_of(extension)}: its {name} is {getattr(extension, name)} in this episode "
        f"and {first} in another, but an agent's spaces cannot change. Only the bounds of a Box "
        "may depend on the episode"
    )


def _counts_of(extension: Extension) -> Array:
    """The options of each element of its action; 1 for an element of a box."""
    space = extension.action_space
    if space is None:
        return np.zeros(0, int)
    if isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        return np.ravel(space.n if isinstance(space, spaces.Discrete) else space.nvec)
    if isinstance(space, spaces.MultiBinary):
        return np.full(spaces.flatdim(space), 2)
    if isinstance(space, spaces.Box) and space.is_bounded():
        return np.ones(spaces.flatdim(space), int)
    raise ValueError(
        f"extension {name_of(extension)}: action_space takes a bounded Box, a Discrete, a "
        f"MultiDiscrete or a MultiBinary, not {space}"
    )


def _flat_observation(world: World, observation: Any) -> Array:
    space = world._extension.observation_space
    if space.shape is not None and np.shape(observation) != space.shape:
        raise ValueError(f"the observation takes shape {space.shape}, not {np.shape(observation)}")
    values: Any = spaces.flatten(space, observation)
    return spread("the observation", values, (spaces.flatdim(space),), "its space", ANY)
