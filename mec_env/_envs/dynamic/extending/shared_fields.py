"""Keeping track of who has set what, where several extensions set one field of the world.

A *lasting* value stays until it is set again. One that is set for a single slot only *covers* the
lasting value, which comes back afterwards. Extensions are known by their place in the scenario's
list.
"""

from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array

_PLACES = ("server_x_m", "server_y_m")


class Cover(NamedTuple):
    lasting: Array
    """The values underneath."""
    setter: int


class Fight(NamedTuple):
    """The winner has replaced what the loser had set."""

    field: str
    loser: int
    winner: int


class SharedFields:
    def __init__(self) -> None:
        self.covers: dict[str, Cover] = {}
        self.new_fights: list[Fight] = []
        self._fights: set[Fight] = set()
        self._expired: set[str] = set()
        """The fields whose covers are from an earlier slot."""
        self._changed: dict[str, dict[int, Array]] = {}
        """For each field and each extension that has set it: the elements that it changed."""
        self._starting_places: set[tuple[str, int]] = set()

    def open_slot(self) -> None:
        self._expired = set(self.covers)

    def uncover_for(self, setter: int) -> dict[str, Array]:
        """The lasting values to put back before this extension's `update`.

        They are those of the fields that it sets, so that it builds on no expired value. An
        extension that only reads a field still sees it as it was during the last slot.
        """
        fields = [field for field in self._expired if setter in self._changed[field]]
        self._expired.difference_update(fields)
        return {field: self.covers.pop(field).lasting for field in sorted(fields)}

    def note_cover(self, field: str, setter: int, before: Array) -> None:
        """An extension has set a field for this slot only. It had the values `before`."""
        self._changes_of(field, setter, before)  # From now on it counts as one that sets the field.
        cover = self.covers.setdefault(field, Cover(before, setter))
        # A later extension's cover from the last slot is still there. Lifting it undoes this one.
        if field in self._expired and (before != cover.lasting).any():
            self._note_fight(Fight(field, setter, cover.setter))

    def note_lasting(
        self, field: str, setter: int, before: Array, after: Array, is_reset: bool
    ) -> None:
        """An extension has set a field for good, from the values `before` to those `after`."""
        if field in self.covers:
            before = self._drop_cover(field, setter, before, after)
        changed = after != before
        self._changes_of(field, setter, before)[changed] = True

        if is_reset and field in _PLACES:
            self._starting_places.add((field, setter))
        else:
            self._starting_places.discard((field, setter))

        # It fights with whoever has changed any of the same elements in this episode.
        for other, changed_by_other in self._changed[field].items():
            # One extension may say where servers start, and a later one move them on from there.
            moves_on = (field, other) in self._starting_places and other < setter and not is_reset
            if not moves_on and (changed_by_other & changed).any():
                self._note_fight(Fight(field, other, setter))

    def _drop_cover(self, field: str, setter: int, before: Array, after: Array) -> Array:
        """A lasting value takes the place of a cover. Return the values that were underneath."""
        cover = self.covers.pop(field)
        was_covered = before != cover.lasting
        if field in self._expired:
            # The cover was due to go, so replacing it does no harm. Copying it does: a server that
            # was stopped for one slot would then stay stopped for good.
            is_harmed = was_covered & (after == before)
            self._expired.remove(field)
        else:  # The cover was set in this very slot, and its effect is lost.
            is_harmed = was_covered
        if is_harmed.any():
            self._note_fight(Fight(field, cover.setter, setter))
        return cover.lasting

    def _changes_of(self, field: str, setter: int, values: Array) -> Array:
        by_setter = self._changed.setdefault(field, {})
        if setter not in by_setter:
            by_setter[setter] = np.zeros(values.shape, bool)
        return by_setter[setter]

    def _note_fight(self, fight: Fight) -> None:
        """Once for each pair and field, whoever wins next time."""
        rematch = Fight(fight.field, fight.winner, fight.loser)
        if fight.loser != fight.winner and not {fight, rematch} & self._fights:
            self._fights.add(fight)
            self.new_fights.append(fight)
