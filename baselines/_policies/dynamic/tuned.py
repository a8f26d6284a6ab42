"""`tuned`, the reference of the suite: `priced`, with the prices that were found for each task."""

import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from baselines._policies.base import scenario_of
from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from baselines._policies.dynamic.priced import Pricing
from baselines._policies.dynamic.prices import Prices
from mec_env import Scenario
from mec_env._internal.environments import Episodes, is_env
from mec_env._internal.support import ALL_TASKS, differences, known, nearest_preset, read_json

FOUND = Path(__file__).with_name("tuned.json")


@cache
def tuned_options(task: str) -> dict[str, dict[str, Any]]:
    """What `mec-hetnet tune --rivals` found for a task, by the policy's name."""
    return read_json(FOUND, "tuned")[task]


def tuned_prices(task: str) -> Prices:
    return Prices(**tuned_options(task)["priced"])


class TunedPrices(DynamicPolicy):
    """`task` says whose prices to take, in a scenario that is none of the suite's."""

    name = "tuned"
    _tasks = ALL_TASKS

    def __init__(self, task: str | None = None) -> None:
        self.task = None if task is None else known("task", task, self._tasks)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        return Pricing(batch, tuned_prices(self._task_in(batch.scenario))).choose

    def _task_in(self, scenario: Scenario) -> str:
        return self.task or nearest_preset(scenario, self._tasks)

    def bound_to(self, env: Any) -> "TunedPrices":
        if is_env(env):
            doubt = self.doubt_about(scenario_of(env))
            if doubt:
                warnings.warn(doubt, stacklevel=2)
        return super().bound_to(env)

    def doubt_about(self, scenario: Scenario) -> str | None:
        """Why its score in this scenario would mislead, if it would."""
        if self.task:
            return None
        task = self._task_in(scenario)
        changed = set(differences(scenario, task)) - {"duration_s"}
        if not changed:
            return None
        return (
            f"{self.name} has no prices for this scenario, and takes those of {task}, which "
            f"differs in {', '.join(sorted(changed))}; choose with {self.name}:task={task}, or "
            "find prices of its own with mec-hetnet tune"
        )
