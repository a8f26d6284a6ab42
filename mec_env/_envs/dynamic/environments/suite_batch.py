"""A batch of `MEC-HetNet-Suite-v0` on one scenario, and what its actions stand for."""

from functools import cache, partial
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import checked_action, flag
from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.actions import columns_of, pick, set_levels
from mec_env._envs.dynamic.environments.episodes import Episodes
from mec_env._envs.dynamic.environments.viewed_batch import ViewedBatch
from mec_env._envs.dynamic.public.decision import Decision, are_decisions
from mec_env._envs.dynamic.rewards.plain import PlainReward
from mec_env._envs.dynamic.rewards.shaping import Shaping
from mec_env._envs.dynamic.views.suite import SuiteView
from mec_env._envs.shared.batch import STEP
from mec_env._envs.shared.continuous import Continuous
from mec_env._model.differences import scenario_name
from mec_env._model.dynamics import SUITE_ID
from mec_env._model.scenario import ScenarioLike, dynamic_scenario
from mec_env._settings.dynamics import CONTROLS

LEVEL_VALUES = np.linspace(-1, 1, 9)
"""What a discrete action may choose for each control."""
_POWER_RANGE_DB = 20.0
"""Our choice: the lowest level of the control `power_w` is a hundredth of full power."""
_CROWDING = 2.0
"""With this, a task's credit is near what it costs under good play on the tasks of the suite."""


def carry_out(batch: Episodes, view: SuiteView, choices: Array, levels: Array) -> None:
    """Write the decisions of (count, 1) `choices` and (count, 1, controls) `levels`."""
    batch._calls.call(pick, view.menu, choices, batch.decisions)
    controls = batch.scenario.dynamics["controls"]
    if controls:
        batch.run(set_levels, _columns(controls), _POWER_RANGE_DB, levels, batch.decisions)


@cache
def _columns(controls: tuple[str, ...]) -> Array:
    """Every control has its column in the suite's actions, but only these are read."""
    return columns_of(tuple(name if name in controls else "" for name in CONTROLS))


class SuiteBatch(ViewedBatch):
    """An action is a choice of route, and a level for each control, whether or not that is on."""

    env_id = SUITE_ID
    view: SuiteView
    raw = True
    """Its view shows physical quantities, and no estimates."""

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike,
        continuous: bool = False,
        *,
        shaping: bool = True,
        **fields: Any,
    ) -> None:
        self.shaping = flag("shaping", shaping)
        super().__init__(
            count,
            dynamic_scenario(scenario, **fields),
            new_view=SuiteView,
            new_reward=partial(Shaping, crowding=_CROWDING) if shaping else PlainReward,
        )
        self.name = scenario if isinstance(scenario, str) else scenario_name(self.scenario)
        if flag("continuous", continuous):
            self.continuous = Continuous((), self.choices, power=False, controls=tuple(CONTROLS))
            self.action_space = self.continuous.space
        else:
            levels = [len(LEVEL_VALUES)] * len(CONTROLS)
            self.action_space = spaces.MultiDiscrete([self.choices, *levels])
        exists = np.zeros((len(CONTROLS), len(LEVEL_VALUES)), bool)
        exists[[name in self.controls for name in CONTROLS]] = True
        exists[:, 0] = True  # Where a control is off, its first level stands for all.
        self._level_masks = np.tile(exists.ravel(), (count, 1))

    @property
    def interface(self) -> dict[str, Any]:
        settings = {}
        if not self.shaping:
            settings["shaping"] = False
        if self.continuous:
            settings["continuous"] = True
        return settings

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Write what the action stands for into `decisions`, and return those."""
        if isinstance(action, Decision) or are_decisions(action):
            self.submit(action, commands == STEP, single)
            return self.decisions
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
        """(envs,): the name of each environment's scenario."""
        return np.full(self.count, self.name, object)
