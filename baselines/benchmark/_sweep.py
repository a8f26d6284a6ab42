"""A comparison at each value of one scenario field."""

from collections.abc import Iterable, Mapping
from typing import Any

from baselines.benchmark._compare import DEFAULT_INSTANCES, scenario_for
from baselines.benchmark._playing.doubts import warn_of_other_scenarios
from baselines.benchmark._playing.entrants import entrants_of, need_episodes
from baselines.benchmark._playing.resuming import forget_parts
from baselines.benchmark._playing.trial import Trial, run_trials
from baselines.benchmark._reporting.sweep import Sweep
from mec_env._internal.support import (
    PathLike,
    dynamic_scenario,
    static_scenario,
)


def sweep(
    field: str,
    values: Iterable[Any],
    policies: Any = None,
    scenario: Any = None,
    *,
    instances: int = DEFAULT_INSTANCES,
    seed: int = 0,
    dynamic: bool | Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Sweep:
    """`compare` at each value of a scenario field, with the same seeds at every value."""
    if dynamic is None:
        dynamic = need_episodes(policies)
    base = scenario_for(scenario, dynamic)
    load = static_scenario if base.dynamics is None else dynamic_scenario
    entrants = entrants_of(policies, base.dynamics is not None)
    if scenario is None:
        chosen = [field, *(dynamic if isinstance(dynamic, Mapping) else ())]
        warn_of_other_scenarios(entrants, base, chosen)
    scenarios = [load(base, **{field: value}) for value in values]
    if not scenarios:
        raise ValueError("values is empty: give at least one")
    trials = [Trial(entrants, one, seed, instances) for one in scenarios]
    label = field if progress else None
    results = run_trials(trials, jobs, scheduler, out, label, policies is None)
    settings = [one.to_dict() for one in scenarios]
    values = [(one | (one["dynamics"] or {}))[field] for one in settings]
    if field == "extensions":
        values = [str(one.dynamics[field] or "none") for one in scenarios]
    swept = Sweep(field, values, results)
    if out is not None:
        swept.save(out)
        forget_parts(out)
    return swept
