"""Having the parts of trials played: in this process, on many cores, or on a cluster."""

import math
from collections.abc import Sequence
from typing import Any

from baselines._parallel.fan_out import Task, fan_out
from baselines.benchmark._playing.doubts import warn_if_failing_pays, warn_user
from baselines.benchmark._playing.resuming import parts_folder
from baselines.benchmark._playing.trial import Row, Trial
from baselines.benchmark._reporting.results import Results
from mec_env._internal.support import PathLike

_ROUNDING = 1e-6
"""Our choice: two machines may differ by this share of a score, and still have played alike."""


def run_trials(
    trials: Sequence[Trial],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    label: str | None = None,
    by_default: bool = False,
) -> list[Results]:
    """The results of each trial.

    Finished parts are kept in a folder inside `out`, until `forget_parts`. With `label`, a progress
    bar is shown. `by_default` says that the user named no policies.
    """
    stored = None if out is None else parts_folder(out)
    if stored:
        stored.mkdir(parents=True, exist_ok=True)  # Fail now, not after the work.
    planned = [trial.parts(place, stored) for place, trial in enumerate(trials)]

    has_workers = jobs != 1 or scheduler is not None
    unfit = _unfit_to_move(trials, jobs, scheduler) if has_workers else []
    moving: dict[str, Task] = {}
    staying: dict[str, Task] = {}
    for parts_by_row in planned:
        for row, parts in parts_by_row.items():
            if row in unfit:
                staying |= parts
            else:
                moving |= parts

    done: dict[str, dict[str, Any]] = {}
    if moving:
        done |= fan_out(moving, jobs=jobs, scheduler=scheduler, parts=stored, label=label)
    if staying:
        done |= fan_out(staying, parts=stored, label=label)

    found = [trial.results(done, by_default) for trial in trials]
    for results in found:
        warn_if_failing_pays(results)
    return found


def _unfit_to_move(trials: Sequence[Trial], jobs: int, scheduler: str | None) -> list[Row]:
    """The players that play an instance otherwise in a worker than here.

    Each is tried in its first trial, and in every trial with extensions, which must travel too.
    """
    probes: dict[str, Task] = {}
    rows: dict[str, Row] = {}
    for place, trial in enumerate(trials):
        for row, probe in trial.probes().items():
            if trial.has_extensions or row not in rows.values():
                key = f"{place} {row!r}"
                probes[key] = probe
                rows[key] = row

    unfit: list[Row] = []
    for key, result in fan_out(probes, jobs=jobs, scheduler=scheduler).items():
        row = rows[key]
        here = probes[key]()["overhead"][0]
        there = result["overhead"][0]
        if row in unfit or math.isclose(here, there, rel_tol=_ROUNDING):
            continue
        unfit.append(row)
        warn_user(
            f"policy {row or 'jcorams'!r} scores {here:.4g} on the first instance in this "
            f"process, but {there:.4g} in a worker, so it is played here alone. A worker imports "
            "modules anew: keep weights and options in the policy or the extension that you pass, "
            "and reset any generator in reseed"
        )
    return unfit
