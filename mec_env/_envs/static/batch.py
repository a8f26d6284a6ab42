"""What the two static batches share: where instances come from, caps on power, and `info`."""

import math
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np
from gymnasium import Space

from mec_env._checks import checked_action
from mec_env._compiling import Array
from mec_env._cost_model.network import new_plan
from mec_env._envs.shared.batch import STEP, scenario_of_shape, vector_infos
from mec_env._envs.shared.continuous import cap_choosers
from mec_env._envs.shared.one_scenario import OneScenarioBatch
from mec_env._envs.static.rewards import COUNTS, SUMS
from mec_env._model.instance import Instance, network_of, with_max_power
from mec_env._model.pool import SHARED, checked_pool, rows_of
from mec_env._model.sampling import Recipe, copy_of, new_periods
from mec_env._model.scenario import Scenario, ScenarioLike, static_scenario

_DBM_OF_A_WATT = 30


class StaticBatch(OneScenarioBatch):
    """Its instances are drawn from a scenario, or from a pool that the user gave.

    With `power`, a cap stands in `periods` in the place of its user's maximum. `max_power_w` keeps
    the true maxima meanwhile, and `caps_w` the caps, both of shape (envs, users).
    """

    sum_names = SUMS
    count_names = COUNTS
    reports_action = False
    """Whether `info` has the links that were carried out."""
    _pooled: Recipe | None = None

    def __init__(
        self,
        count: int,
        scenario: ScenarioLike,
        instances: Iterable[Instance] | str | PathLike[str] | None = None,
        **fields: Any,
    ) -> None:
        if instances is None:
            super().__init__(count, static_scenario(scenario, **fields))
        elif fields or scenario != "default":
            name = next(iter(fields), "scenario")
            raise ValueError(f"instances take the place of a scenario: leave out {name}")
        else:
            pool = checked_pool(instances)
            # Its gains may be scaled with its noise, which would draw a warning about units.
            with warnings.catch_warnings(action="ignore"):
                super().__init__(count, scenario_like(pool[0]))
            self._pooled = self.scenario._recipe._replace(pool=rows_of(pool))
        self.periods = new_periods(self.scenario.shape, count)
        self.plans = new_plan(self.scenario.shape, count)

    def _set_action_space(self, discrete: Space, continuous: bool, power: bool) -> None:
        super()._set_action_space(discrete, continuous, power)
        if self.power:
            self.max_power_w = np.zeros((self.count, self.scenario.num_users))
            self.caps_w = np.zeros((self.count, self.scenario.num_users))

    @property
    def origin(self) -> dict[str, str]:
        if self._pooled:
            return {"instances": f"<{len(self._pooled.pool)} given>"}
        return super().origin

    @property
    def recipe(self) -> Recipe:
        """What the kernels draw new instances from."""
        return self._pooled or self.scenario._recipe

    def instance(self, i: int) -> Instance:
        network = copy_of(self.periods, i)
        if self.power:
            network = with_max_power(network, self.max_power_w[i])
        return Instance._of(network)

    def action_masks(self) -> Array | bool:
        """(envs, *action_shape, choices): which choices exist; or True, if all do."""
        return True

    def choosers(self) -> Array:
        """(envs, *action_shape): whose choice each element of the action is, or NOBODY."""
        return np.tile(np.arange(self.scenario.num_users), (self.count, 1))

    def take(self, action: Any, commands: Array, single: bool = False) -> Array:
        """Return the discrete actions. The caps of a continuous action take effect here."""
        envs = () if single else (self.count,)
        if self.continuous is None:
            actions = checked_action(action, envs + self.action_shape, self.choices)
            return actions[None] if single else actions
        rows = self.continuous.checked(action, envs)
        if self.power:
            # The copies are contiguous, so that one compiled form of the kernel serves every batch.
            users = self.choosers().reshape(self.count, -1).copy()
            levels = rows[..., -1].reshape(self.count, -1).copy()
            cap_choosers(self.periods, commands == STEP, users, levels, self.caps_w)
        return self.continuous.best(rows, self.action_masks())

    def info(self, i: int, always: bool = False) -> dict[str, Any]:
        if not (always or self.scores.scored[i]):
            return {}
        info = self._totals(i)
        if self.reports_action:
            info["action"] = self.plans.link[i].copy()
            if self.power:
                info["max_power_w"] = self.caps_w[i] * self.scores.scored[i]
        return info

    def infos(self, chosen: Array | bool = True) -> dict[str, Any]:
        scored = self.scores.scored & chosen
        if not scored.any():
            return {}
        tables = {}
        if self.reports_action:
            tables["action"] = self.plans.link
            if self.power:
                tables["max_power_w"] = self.caps_w
        return vector_infos(self, scored, tables)

    def _scenario_for(self, problem: Instance) -> Scenario:
        shape = network_of(problem).gain.shape
        return self.scenario if shape == self.scenario.shape else scenario_of_shape(shape)

    def _start_on(self, i: int, problem: Instance) -> int:
        return self.take_options(i, {"instance": problem})

    def _answer(self, i: int) -> Array | tuple[Array, Array]:
        """The links that were carried out, and with `power` the caps too."""
        links = self.plans.link[i].copy()
        if self.power:
            return links, self.caps_w[i].copy()
        return links


def scenario_like(instance: Instance) -> Scenario:
    """The sizes and constants, by which spaces are made and a baseline reads an observation."""
    with warnings.catch_warnings(action="ignore"):  # Its gains may be scaled with its noise.
        return Scenario(
            num_users=instance.num_users,
            num_servers=instance.num_servers,
            num_subchannels=instance.num_subchannels,
            noise_dbm=_DBM_OF_A_WATT + 10 * math.log10(instance.noise_w),
            max_power_w=instance.max_power_w.max(),
            **{name: getattr(instance, name) for name in SHARED},
        )
