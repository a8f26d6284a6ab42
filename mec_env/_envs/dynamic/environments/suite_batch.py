"""A batch of `MEC-HetNet-Suite-v0` on one scenario, and what its actions stand for."""

from functools import cache
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import checked_action, flag
from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.actions import columns_of, pick, set_levels
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.public.decision import Decision, are_decisions
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.suite import SuiteView
from mec_env._envs.shared.bounds import box
from mec_env._envs.shared.continuous import Continuous
from mec_env._model.differences import scenario_name
from mec_env._model.dynamics import SUITE_ID
from mec_env._model.scenario import ScenarioLike, dynamic_scenario
from mec_env._settings.dynamics import CONTROLS

LEVEL_VALUES = np.linspace(-1, 1, 9)
"""What a discrete action may choose for each control."""
_POWER_RANGE_DB = 20.0
_CROWDING = 2.0
"""With this, a task's credit is near what it costs under good play on the tasks of the suite."""


def carry_out(batch: Episodes, view: SuiteView, choices: Array, levels: Array) -> None:
    """Write the decisions of (count, 1) `choices` and (count, 1, controls) `levels`."""
    batch._calls.call(pick, view.menu, choices, batch.decisions)
    if controls := batch.scenario.dynamics["controls"]:
        batch.run(set_levels, _columns(controls), _POWER_RANGE_DB, levels, batch.decisions)


@cache
def _columns(controls: tuple[str, ...]) -> Array:
    return columns_of(tuple(name if name in controls else "" for name in CONTROLS))


class SuiteBatch(DynamicBatch):
    env_id = SUITE_ID

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike,
        continuous: bool = False,
        *,
        shaping: bool = True,
        **fields: Any,
    ) -> None:
        super().__init__(count, dynamic_scenario(scenario, **fields), raw=True, shaping=shaping)
        self.name = scenario if isinstance(scenario, str) else scenario_name(self.scenario)
        self.view = SuiteView(self)
        if shaping:
            self.reward = Shaping(count, self.scenario.num_users, crowding=_CROWDING)
        self.choices, self.observation_space = self.view.choices, box(self.view.size)
        self.action_space = spaces.MultiDiscrete(
            [self.choices] + [len(LEVEL_VALUES)] * len(CONTROLS)
        )
        if flag("continuous", continuous):
            self.continuous = Continuous((), self.choices, False, tuple(CONTROLS))
            self.action_space = self.continuous.space
        # Where a control is off, its first level stands for all.
        exists = [
            name in self.controls or level == -1 for name in CONTROLS for level in LEVEL_VALUES
        ]
        self._level_masks = np.tile(exists, (count, 1))

    @property
    def interface(self) -> dict[str, Any]:
        plain = {} if self.shaping else {"shaping": False}
        return plain | ({"continuous": True} if self.continuous else {})

    @property
    def spaces_need(self) -> dict[str, Any]:
        return {}

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        if isinstance(action, Decision) or are_decisions(action):
            return super().take(action, commands, single)
        envs = () if single else (self.count,)
        if self.continuous is not None:
            rows = self.continuous.checked(action, envs)[:, None]
            choices = self.continuous.best(rows, self.view.masks(self))
            levels = rows[..., self.choices :].copy()
        else:
            actions = checked_action(action, (*envs, 1 + len(CONTROLS)), self.choices)
            actions = actions.reshape(self.count, 1, -1)
            choices = actions[..., 0].copy()
            try:
                levels = LEVEL_VALUES.take(actions[..., 1:])
            except IndexError:
                raise ValueError(
                    f"action takes a choice, and then levels from 0 to {len(LEVEL_VALUES) - 1}, "
                    f"not a level of {actions[..., 1:].max()}"
                ) from None
        carry_out(self, self.view, choices, levels)
        return self.decisions

    def action_masks(self) -> Array:
        return np.concatenate([super().action_masks(), self._level_masks], axis=1)

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        return super().info(i, always) | {"task": self.name}

    def names(self) -> Array:
        return np.full(self.count, self.name, object)
