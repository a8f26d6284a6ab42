"""Where the static environments get their instances: from a scenario, or from a pool."""

import math
import warnings
from typing import Any

from mec_env._envs.shared.batch import Batch
from mec_env._envs.static.rewards import COUNTS, SUMS
from mec_env._model.instance import Instance
from mec_env._model.pool import SHARED, checked_pool, rows_of
from mec_env._model.sampling import Recipe
from mec_env._model.scenario import Scenario, ScenarioLike, static_scenario


class StaticBatch(Batch):
    sum_names, count_names = SUMS, COUNTS
    _pooled: Recipe | None = None

    def __init__(
        self, count: int, scenario: ScenarioLike, instances: Any = None, **fields: Any
    ) -> None:
        if instances is None:
            super().__init__(count, static_scenario(scenario, **fields))
            return
        if fields or scenario != "default":
            name = next(iter(fields), "scenario")
            raise ValueError(f"instances take the place of a scenario: leave out {name}")
        pool = checked_pool(instances)
        with warnings.catch_warnings(action="ignore"):  # Its gains may be scaled with its noise.
            like = scenario_like(pool[0])
            super().__init__(count, like)
        self._pooled = self.scenario._recipe._replace(pool=rows_of(pool))

    @property
    def origin(self) -> dict[str, str]:
        return (
            {"instances": f"<{len(self._pooled.pool)} given>"} if self._pooled else super().origin
        )

    @property
    def recipe(self) -> Recipe:
        return self._pooled or self.scenario._recipe


def scenario_like(instance: Instance) -> Scenario:
    """The sizes and constants, by which spaces are made and a baseline reads an observation."""
    with warnings.catch_warnings(action="ignore"):  # Its gains may be scaled with its noise.
        return Scenario(
            num_users=instance.num_users,
            num_servers=instance.num_servers,
            num_subchannels=instance.num_subchannels,
            noise_dbm=30 + 10 * math.log10(instance.noise_w),
            max_power_w=instance.max_power_w.max(),
            **{name: getattr(instance, name) for name in SHARED},
        )
