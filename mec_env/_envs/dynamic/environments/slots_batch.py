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
    """An action has an element for each user, and an observation joins their rows. Those of the
    extensions follow."""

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
        if not self.agent_acts:
            return super().take(action, commands, single)
        stepping = [(i, self.hooks[i]) for i in np.flatnonzero(commands == STEP).tolist()]
        is_pair = isinstance(self.action_space, spaces.Tuple)
        first = action[0] if isinstance(action, tuple | list) and len(action) else action
        if isinstance(first, Decision) or (not is_pair and are_decisions(action)):
            for _, hooks in stepping:
                hooks.act()
                hooks.set_terms()
            return super().take(action, commands, single)
        if is_pair and not (isinstance(action, tuple | list) and len(action) == 2):
            raise ValueError("action takes a pair: the users' places, and the extensions' box")
        envs = () if single else (self.count,)
        if not is_pair:
            action, shape = table("action", action), (*envs, *self.action_space.shape)  # type: ignore[misc]
            if action.shape != shape:
                raise ValueError(
                    f"action takes shape {shape}, with the extensions' {self.own.size} elements "
                    f"after the users', not shape {action.shape}"
                )
            action = np.split(action, [-self.own.size], axis=-1)
        rows = self.own.checked(action[1], envs)
        for i, hooks in stepping:
            self.own.give(hooks, rows[i])
        if self.sims.terms.shape[2] > 1:  # What is open may have changed.
            self.view.read(self)
        return super().take(action[0], commands, single)

    def _advance(self, commands: Array, decisions: Array) -> Array:
        rows = super()._advance(commands, decisions).reshape(self.count, -1)
        if not self.own:
            return rows
        return np.hstack([rows, [self.own.observe(self.hooks[i]) for i in range(self.count)]])

    def flat_masks(self) -> Array:
        """(environments, choices of all elements), as MaskablePPO takes them."""
        masks = self.action_masks().reshape(self.count, -1)
        if not self.agent_acts or self.own.is_box:
            return masks
        return np.pad(masks, [(0, 0), (0, self.own.action_space.nvec.sum())], constant_values=True)


class _PlacesAndBox(spaces.Tuple):
    """Most libraries refuse a tuple of actions, and print it. So its text names the way out."""

    def __repr__(self) -> str:
        return f"{super().__repr__()} (for a single Box, make the env with continuous=True)"


def _joined(users: Any, own: Any) -> spaces.Space:
    if isinstance(users, spaces.Box):
        return spaces.Box(-1, 1, (users.shape[0] + own.shape[0],), np.float32)
    if isinstance(own, spaces.Box):
        return _PlacesAndBox([users, own])
    return spaces.MultiDiscrete(np.concatenate([users.nvec, own.nvec]))
