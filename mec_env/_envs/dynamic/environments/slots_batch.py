"""A batch of `MEC-HetNet-Slots-v0`, where one agent decides for all users and all extensions."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import flag, table
from mec_env._compiling import Array
from mec_env._dynamic.records import ALL_IN_ORDER
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.public.decision import Decision, are_decisions
from mec_env._envs.shared.batch import STEP
from mec_env._envs.shared.bounds import box
from mec_env._model.dynamics import DYNAMIC_ID, SLOTS_ID


class SlotsBatch(DynamicBatch):
    """An action has an element for each user, and an observation joins their rows.

    The extensions' action and observation follow the users'.
    """

    env_id = SLOTS_ID
    who_decides = ALL_IN_ORDER

    def __init__(self, count: int, raw: bool = True, **settings: Any) -> None:
        if not flag("raw", raw):
            raise ValueError(f"{SLOTS_ID} is always raw; for estimates, use {DYNAMIC_ID}")
        super().__init__(count, raw=True, **settings)
        self.observation_space = box(self.deciders * self.view.size)
        self.meet_extensions(self.continuous is not None)
        if self.own:
            self.observation_space = self.own.observation_space(self.observation_space)
            if self.agent_acts:
                self.action_space = _joined(self.action_space, self.own.action_space)

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        if self.own is None or not self.agent_acts:
            return super().take(action, commands, single)
        stepping = np.flatnonzero(commands == STEP).tolist()
        is_pair = isinstance(self.action_space, spaces.Tuple)
        is_sequence = isinstance(action, tuple | list)

        first = action[0] if is_sequence and len(action) > 0 else action
        if isinstance(first, Decision) or (not is_pair and are_decisions(action)):
            for i in stepping:  # Decisions are only the users', so the extensions act on their own.
                self.hooks[i].act()
                self.hooks[i].set_terms()
            return super().take(action, commands, single)

        envs = () if single else (self.count,)
        if not is_pair:
            of_users, of_extensions = _split(action, envs, self.action_space, self.own.size)
        elif is_sequence and len(action) == 2:
            of_users, of_extensions = action
        else:
            raise ValueError("action takes a pair: the users' places, and the extensions' box")
        rows = self.own.checked(of_extensions, envs)
        for i in stepping:
            self.own.give(self.hooks[i], rows[i])
        has_terms = self.sims.terms.shape[2] > 1
        if has_terms:  # Those follow the extensions' action, and may have closed a place.
            self.view.read(self)
        return super().take(of_users, commands, single)

    def _advance(self, commands: Array, actions: Array) -> Array:
        rows = super()._advance(commands, actions).reshape(self.count, -1)
        if not self.own:
            return rows
        return np.hstack([rows, [self.own.observe(self.hooks[i]) for i in range(self.count)]])

    def flat_masks(self) -> Array:
        """(environments, choices of all elements), as MaskablePPO takes them."""
        masks = self.action_masks().reshape(self.count, -1)
        if self.own is None or not self.agent_acts or self.own.is_box:
            return masks
        always_allowed = self.own.action_space.nvec.sum()
        return np.pad(masks, [(0, 0), (0, always_allowed)], constant_values=True)


def _split(action: Any, envs: tuple[int, ...], space: Any, own_size: int) -> tuple[Array, Array]:
    """The users' elements of a flat action, and the extensions' `own_size` elements after them."""
    values = table("action", action)
    shape = (*envs, *space.shape)
    if values.shape != shape:
        raise ValueError(
            f"action takes shape {shape}, with the extensions' {own_size} elements after the "
            f"users', not shape {values.shape}"
        )
    return values[..., :-own_size], values[..., -own_size:]


class _PlacesAndBox(spaces.Tuple):
    """Most libraries refuse a tuple of actions, and print it. So its text names the way out."""

    def __repr__(self) -> str:
        return f"{super().__repr__()} (for a single Box, make the env with continuous=True)"


def _joined(users: Any, own: Any) -> spaces.Space:
    """One action space, from the users' and the extensions'."""
    if isinstance(users, spaces.Box):
        return spaces.Box(-1, 1, (users.shape[0] + own.shape[0],), np.float32)
    if isinstance(own, spaces.Box):
        return _PlacesAndBox([users, own])
    return spaces.MultiDiscrete(np.concatenate([users.nvec, own.nvec]))
