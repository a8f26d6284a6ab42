"""`sweep`: a comparison at each value of one scenario field."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from baselines._types import PoliciesLike, ScenarioOrEnv
from baselines.benchmark._compare import DEFAULT_INSTANCES, Dynamic, fields_in, scenario_for
from baselines.benchmark._playing.doubts import warn_of_other_scenarios
from baselines.benchmark._playing.resuming import forget_parts
from baselines.benchmark._playing.running import run_trials
from baselines.benchmark._playing.submissions import need_episodes, resolved, submissions_of
from baselines.benchmark._playing.trial import Trial
from baselines.benchmark._reporting.sweep import Sweep
from mec_env import Scenario
from mec_env._internal.support import (
    PathLike,
    dynamic_scenario,
    static_scenario,
)


def sweep(
    field: str,
    values: Iterable[object],
    policies: PoliciesLike | None = None,
    scenario: ScenarioOrEnv | None = None,
    *,
    instances: int = DEFAULT_INSTANCES,
    seed: int = 0,
    dynamic: Dynamic | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Sweep:
    """Show how policies respond to one setting: `compare` them at each of its values.

    Every value is played with the same seeds. Print the result for its table.

    Args:
        field: The setting that varies, such as "num_users".
        values: Its values.
        policies: As for `compare`.
        scenario: The other settings: anything that `Scenario.load` takes, or an environment.
        instances: How many instances or episodes to play at each value.
        seed: Picks the instances.
        dynamic: True, or a mapping of settings, to play episodes. By default they are played if
            any policy can play nothing else.
        jobs: Processes on this machine; -1 for every core.
        scheduler: The address of a Dask scheduler, in place of `jobs`.
        out: A folder for a CSV, a JSON file and plots. An interrupted run resumes from it.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        A `Sweep`, which has the `Results` at each value.

    Example:
        >>> from baselines.benchmark import sweep
        >>> swept = sweep("num_users", [4, 8], ["local", "jcorams"], "small", instances=10)
        >>> for users, results in zip(swept.values, swept.results):
        ...     print(users, round(results.summary()["jcorams"]["mean_overhead"], 2))
        4 2.01
        8 8.1
    """
    if dynamic is None:
        dynamic = need_episodes(policies)
    base = scenario_for(scenario, dynamic)
    submissions = submissions_of(policies, base.dynamics is not None)
    if scenario is None:
        warn_of_other_scenarios(submissions, base, [field, *fields_in(dynamic)])

    load: Callable[..., Scenario] = static_scenario if base.dynamics is None else dynamic_scenario
    points = [load(base, **{field: value}) for value in values]
    if not points:
        raise ValueError("values is empty: give at least one")
    results = run_trials(
        [Trial(resolved(submissions, point), point, seed, instances) for point in points],
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        label=field if progress else None,
        by_default=policies is None,
    )
    swept = Sweep(field, [_value_of(field, point) for point in points], results)
    if out is not None:
        swept.save(out)
        forget_parts(out)
    return swept


def _value_of(field: str, scenario: Scenario) -> Any:
    """As the scenario took it, and as a JSON value."""
    if field == "extensions":
        return str(scenario.dynamics[field] or "none")
    settings = scenario.to_dict()
    settings |= settings["dynamics"] or {}
    return settings[field]
