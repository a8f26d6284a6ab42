"""Calling the methods of one simulation's extensions, each at its time."""

import copy
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mec_env._compiling import Array
from mec_env._compiling.cache import NotCachedError
from mec_env._dynamic.records import FOR_UPDATE, HELD, ONE_USER
from mec_env._dynamic.slots import play
from mec_env._envs.dynamic.extending.changes import Changes
from mec_env._envs.dynamic.extending.shared_fields import Fight, SharedFields
from mec_env._envs.dynamic.extending.values import ANY, AT_LEAST_0, one_number, spread
from mec_env._envs.dynamic.extending.world import World
from mec_env._envs.dynamic.public.state_reading import Reading
from mec_env._model.extension import READY, Terms, defines
from mec_env._model.extension_records import Extensions, Recorded, name_of

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

_RANGES = {name: ANY if name in ("input_bits", "cycles") else AT_LEAST_0 for name in Terms._fields}
_TAKEN = {
    "asked",
    "charged",
    "cost",
    "credit",
    "energy_j",
    "episode",
    "failed",
    "latency_s",
    "mean_overhead",
    "offloaded",
    "overhead",
    "task",
    "tasks",
}
"""The keys that `info` has already, so that no report may use them."""
_STREAM = 0x657874
"""Keeps extensions' generators apart from any other of the same seed. It spells "ext"."""


def check_playable(extensions: Extensions | None) -> None:
    if not extensions:
        return
    for extension in extensions.originals():
        if isinstance(extension, Recorded):
            raise ValueError(
                f"the scenario records the extension {extension.record['class']}, and no file "
                f"brings code: give it again, as extensions=[{name_of(extension)}(...)]"
            )


def _generator(batch: "Episodes", i: int, index: int) -> np.random.Generator:
    return np.random.default_rng([*batch.sims.stream[i].tolist(), _STREAM, index])


class Hooks:
    """The extensions of simulation `i`, for one episode."""

    _first_round = 0
    """The simulation's count of rounds when the present slot opened."""

    def __init__(self, batch: "Episodes", i: int) -> None:
        self.changes = Changes(batch, i)
        self.worlds = [
            World(self.changes, extension, _generator(batch, i, index))
            for index, extension in enumerate(batch.scenario.dynamics["extensions"].fresh())
        ]
        self._figures: dict[str, float] | None = None
        self._acting = [
            world
            for world in self.worlds
            if world._extension.rules or defines(world._extension, "act")
        ]
        self._setting_terms = [world for world in self.worlds if defines(world._extension, "terms")]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not hasattr(self.changes, "fields"):
            self.changes.fields = _fields_in_release_4(self.worlds)

    def copied_to(self, batch: "Episodes", i: int) -> Self:
        """For a fork, once simulation `i` of `batch` has its own future."""
        self.changes.forget_state()
        # `deepcopy` takes what it finds under an object's id in place of copying that object.
        swapped = {
            id(world._draws.generator): _generator(batch, i, index)
            for index, world in enumerate(self.worlds)
        }
        twin = copy.deepcopy(self, swapped | {id(self.changes.batch): batch})
        twin.changes.i = i
        return twin

    def call(
        self, world: World, method: str, then: Callable[[World, Any], Any] | None = None
    ) -> Any:
        """Call one method of an extension, and let `then` check and convert its result.

        Whatever goes wrong in either becomes an error that names the extension.
        """
        if method not in ("reset", "update"):
            clock = self.changes.clock()
            round_in_slot = int(clock["rounds"]) - self._first_round
            world._draws.step_aside((method, int(clock["slot"]), round_in_slot))
        try:
            result = getattr(world._extension, method)(world)
            return then(world, result) if then else result
        except NotCachedError:  # We were only looking for compiled kernels.
            raise
        except Exception as error:
            slot = max(self.changes.clock()["slot"], 0)
            kind = type(error).__name__
            cause = str(error) if kind == "ValueError" else f"{kind}: {error}"
            message = f"extension {name_of(world._extension)}, {method} in slot {slot}: {cause}"
            raise ValueError(message) from error
        finally:
            world._draws.come_back()

    def change(self, method: str) -> None:
        """Call `reset` or `update` of each extension in turn, and let it change the world."""
        self._first_round = self.changes.batch.sims.clock["rounds"].item(self.changes.i)
        self.changes.is_allowed = True
        for index, world in enumerate(self.worlds):
            self.changes.give_turn_to(index)
            self.call(world, method)
            world._first_arrived = self.changes.batch.sims.clock["arrived"][self.changes.i]
        self.changes.is_allowed = False
        self.changes.tune()
        while self.changes.fields.new_fights:
            self._warn_of(self.changes.fields.new_fights.pop(0))

    def _warn_of(self, fight: Fight) -> None:
        loser = name_of(self.worlds[fight.loser]._extension)
        winner = name_of(self.worlds[fight.winner]._extension)
        warnings.warn(
            f"the extensions {loser} and {winner} both set {fight.field}, and {winner} replaces "
            f"what {loser} has set. Join the two into one extension. Or list last the one that is "
            "to build on the other: it should read the present value in every update, and call "
            "world.set(..., lasting=False), as Outages does",
            stacklevel=2,
        )

    def act(self) -> None:
        for world in self._acting:
            world.action = self.call(world, "act", _checked_action)

    def set_terms(self) -> None:
        """Add up all extensions' terms. While these are worked out, the state has none."""
        if not self._setting_terms:
            return
        table = self.changes.batch.sims.terms[self.changes.i]
        # As plain numbers, of the shape (users, places, fields).
        table = table.view(np.float64).reshape(*table.shape, -1)
        if table.any():
            table[...] = 0
            self.changes.forget_state()
        # All are asked before any is added, so that none sees another's.
        all_given = [self.call(world, "terms", self._checked) for world in self._setting_terms]
        for given in all_given:
            for name, values in given.items():
                table[..., Terms._fields.index(name)] += values
        self.changes.forget_state()

    def _checked(self, world: World, terms: Any) -> dict[str, Array]:
        """The fields that an extension has set, each in its full shape."""
        if not isinstance(terms, Terms | None):
            raise ValueError(
                f"it must return a mec_env.Terms or None, not a {type(terms).__name__}"
            )
        shape = self.changes.batch.sims.terms.shape[1:]
        return {
            name: spread(name, value, shape, "users, 1 + hosts", _RANGES[name])
            for name, value in (terms or Terms())._asdict().items()
            if value is not Terms._field_defaults[name]
        }

    def figures(self) -> dict[str, float]:
        """Once the episode is over: what was charged, and the extensions' reports."""
        if self._figures is None:
            self.changes.forget_state()
            self._figures = {"charged": float(self.changes.clock()["charged"])}
            for world in self.worlds:
                self._figures |= self.call(world, "report", self._checked_figures)
        return self._figures

    def _checked_figures(self, world: World, figures: Any) -> dict[str, float]:
        if not isinstance(figures, Mapping) or not all(isinstance(key, str) for key in figures):
            raise ValueError(f"it must return a dict of numbers by name, not {figures!r:.60}")
        if taken := figures.keys() & {*_TAKEN, *(self._figures or ())}:
            raise ValueError(f"the name {min(taken)!r} is taken: choose another")
        return {name: one_number(name, value, ANY) for name, value in figures.items()}


def _fields_in_release_4(worlds: list[World]) -> SharedFields:
    """For a pickled episode. Two ready extensions then kept the lasting values themselves."""
    kept_in = {"Outages": ("server_hz", "hz"), "WirelessPower": ("harvest_w", "own_w")}
    fields = SharedFields()
    for index, world in enumerate(worlds):
        for name, (field, attribute) in kept_in.items():
            if isinstance(world._extension, READY[name]):
                fields.note_cover(field, index, getattr(world._extension, attribute))
    return fields


def _checked_action(world: World, action: Any) -> Any:
    space = world._extension.action_space
    if action is not None and getattr(space, "shape", None) is not None:
        spread("the action", action, space.shape, "its space", ANY)
        if np.shape(action) != space.shape:
            raise ValueError(f"the action takes shape {space.shape}, not {np.shape(action)}")
    return action


def serve_pauses(batch: "Episodes") -> None:
    """Call the extensions wherever a simulation has paused for them, and then let it go on.

    In the end each simulation is at a question, held for an agent's action, or over.
    """
    while _is_any_paused(batch):
        (paused,) = (batch.sims.clock["pause"] > 0).nonzero()
        try:
            _serve(batch, paused)
        except BaseException as error:  # These are now in the middle of a slot.
            batch.faults |= dict.fromkeys(paused.tolist(), str(error))
            raise
        pauses = batch.sims.clock["pause"]
        if batch.agent_acts:
            # Where one user decides at a time, a later round needs no action.
            needs_action = (pauses[paused] == FOR_UPDATE) | (batch.who_decides != ONE_USER)
            pauses[paused[needs_action]] = HELD
        batch.run(play, batch._medium, pauses > 0, batch.decisions, False)


def _is_any_paused(batch: "Episodes") -> bool:
    """Every step asks this, and on a few numbers `argmax` is several times as fast as `max`."""
    pauses = batch.sims.clock["pause"]
    return pauses.item(pauses.argmax()) > 0


def _serve(batch: "Episodes", paused: Array) -> None:
    serving = [batch.hooks[i] for i in paused.tolist()]
    are_new_slots = (batch.sims.clock["pause"][paused] == FOR_UPDATE).tolist()
    if batch.sims.terms.shape[2] > 1:
        batch.sims.terms.view(np.uint8)[paused] = 0  # As bytes, which is faster than as records.
    # One reading serves them all. It is taken at its first use, once every slot has opened.
    reading = Reading(batch, paused, frozen=True)
    for k, hooks in enumerate(serving):
        if are_new_slots[k]:
            hooks.changes.open_slot()
        hooks.changes.forget_state()
        hooks.changes.shared = reading, k
    for k, hooks in enumerate(serving):
        if are_new_slots[k]:
            hooks.change("update")
            if not batch.agent_acts:
                hooks.act()
        hooks.set_terms()
        hooks.changes.forget_state()
