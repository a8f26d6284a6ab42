"""One comparison, cut into parts that can run anywhere."""

import math
import shutil
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from baselines._parallel.fan_out import Task, fan_out
from baselines._parallel.parts import part_size
from baselines.benchmark._doubts import (
    notes_on,
    warn_if_failing_pays,
    warn_of_disputes,
    warn_of_short_runs,
)
from baselines.benchmark._entrants import entrants_of, in_scenario
from baselines.benchmark._fingerprint import fingerprint
from baselines.benchmark._results import Results
from baselines.benchmark._scoring import CAPS, DISPUTES, ROWS, joined, score
from baselines.benchmark._warming import warm_up_together
from mec_env import Instance, Scenario, __version__
from mec_env._internal.environments import scenario_like
from mec_env._internal.support import PathLike, Range, number, warn_of_pitfalls

_SEEDS = Range("a whole number from 0 to 1,000,000,000", 0, 10**9, whole=True)
_INSTANCES = Range("a whole number from 1 to 1,000,000", 1, 10**6, whole=True)


def instance_seeds(seed: int, count: int) -> list[int]:
    """Different seeds share no instance, and training, whose seeds are below 2**32, meets none."""
    first = 10**12 + 10**6 * number("seed", seed, _SEEDS)
    return list(range(first, first + number("instances", count, _INSTANCES)))


class Trial:
    """Policies on the same instances or episodes: drawn from a scenario by seed, or given."""

    def __init__(
        self,
        entrants: dict[str, Any],
        source: Scenario | Sequence[Instance],
        seed: int,
        count: int,
        per_user: bool = False,
        jcorams: Any = None,
    ) -> None:
        if isinstance(source, Scenario):
            entrants = in_scenario(entrants, source)
            warn_of_pitfalls(source)
            if source.dynamics is not None:
                source._warn_if_sample_is_ignored()
            for policy in entrants.values():
                policy._check(source)
                policy._facing(source)
        elif source and any(policy.dynamic is None for policy in entrants.values()):
            entrants = in_scenario(entrants, scenario_like(source[0]))
        self._entrants = entrants
        self._source = source
        self._per_user = per_user
        self._dynamic = isinstance(source, Scenario) and source.dynamics is not None
        self._jcorams = jcorams or entrants_of("jcorams", self._dynamic)["jcorams"]
        self._seeds, self._seed = instance_seeds(seed, count), int(seed)
        # JCORAMS always runs, under the name None, since every policy is held against it.
        self._keys: dict[str | None, list[str]] = {}

    def _task(self, name: str | None, policy: Any, first: int, count: int) -> Task:
        part = slice(first, first + count)
        source = self._source if isinstance(self._source, Scenario) else self._source[part]
        return partial(score, name or "jcorams", policy, source, self._seeds[part], self._per_user)

    def probes(self) -> dict[str, Task]:
        """Each entrant on the first instance."""
        return {name: self._task(name, policy, 0, 1) for name, policy in self._entrants.items()}

    def tasks(self, resumable: bool) -> dict[str | None, dict[str, Task]]:
        """Each entrant's parts, under keys that stand for all that their results depend on."""
        source, tasks = self._source, dict[str | None, dict[str, Task]]()
        given = None if isinstance(source, Scenario) else [one.to_dict() for one in source]
        recipe = repr(source) if given is None else None
        jcorams = self._jcorams
        warm_up_together([jcorams, *self._entrants.values()])
        for name, policy in [*self._entrants.items(), (None, jcorams)]:
            row = self._entrants.get("jcorams")
            if (
                name is None
                and fingerprint(row) == fingerprint(jcorams)
                and not getattr(row, "_act_by", None)
            ):
                self._keys[None] = self._keys["jcorams"]
                break
            state = resumable and fingerprint(policy)
            stem = joblib.hash((__version__, recipe, name, state, policy._act_by, self._per_user))
            size, tasks[name] = part_size(source), {}
            size += -size % policy._width(source)
            for first in range(0, len(self._seeds), size):
                seeds = self._seeds[first : first + size]
                content = joblib.hash(given[first : first + size] if given and resumable else None)
                key = f"{stem}-{content}-{seeds[0]}-{len(seeds)}"
                tasks[name][key] = self._task(name, policy, first, size)
            self._keys[name] = list(tasks[name])
        return tasks

    def results(self, done: dict[str, dict[str, Any]], by_default: bool) -> Results:
        policies, rows = dict[Any, Any](), dict[Any, Any]()
        disputed = {}
        for name, keys in self._keys.items():
            measured = joined([done[key] for key in keys])
            disputed[name] = measured.pop(DISPUTES)
            policies[name] = {key: v for key, v in measured.items() if not key.startswith(ROWS)}
            if name is not None and ROWS + "seed" in measured:
                rows[name] = {"instance": measured.pop(ROWS + "seed") - self._seeds[0]} | {
                    key.removeprefix(ROWS): v for key, v in measured.items() if key.startswith(ROWS)
                }
        if not any(columns[CAPS].any() for columns in policies.values()):
            for columns in policies.values():
                del columns[CAPS]
        scenario = self._source if isinstance(self._source, Scenario) else None
        played = {
            name: policy._played() | ({"act": policy._act_by} if policy._act_by else {})
            for name, policy in self._entrants.items()
        }
        notes, reference = notes_on(played, by_default, self._dynamic), policies.pop(None)
        notes += warn_of_disputes(disputed) + warn_of_short_runs(played)
        if (policies.get("jcorams", reference)["overhead"] != reference["overhead"]).any():
            notes.append("Differences are from JCORAMS as it plays by default, not from its row.")
        return Results(
            played=played,
            notes=notes,
            jcorams_overhead=reference["overhead"],
            policies=policies,
            rows=rows or None,
            seed=self._seed,
            scenario=scenario,
            instance_seeds=self._seeds if scenario else None,
        )


def run_trials(
    trials: Iterable[Trial],
    jobs: int,
    scheduler: str | None,
    out: PathLike | None,
    label: str | None,
    by_default: bool,
) -> list[Results]:
    """Finished parts are kept in a folder inside `out`, until `forget_parts`."""
    trials = list(trials)
    parts = None if out is None else Path(out) / ".parts"
    planned = [pair for trial in trials for pair in trial.tasks(bool(parts)).items()]
    if parts:
        parts.mkdir(parents=True, exist_ok=True)  # Fail now, not after the work.
    where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler}
    staying = [] if jobs == 1 and scheduler is None else _unfit_to_move(trials, where)
    done: dict[str, dict[str, Any]] = {}
    for moves in (True, False):
        chosen = [each for name, each in planned if (name not in staying) == moves]
        if tasks := {key: task for each in chosen for key, task in each.items()}:
            done |= fan_out(tasks, parts=parts, label=label, **(where if moves else {}))
    found = [trial.results(done, by_default) for trial in trials]
    for results in found:
        warn_if_failing_pays(results)
    return found


def _unfit_to_move(trials: list[Trial], where: dict[str, Any]) -> list[str]:
    """The entrants that play an instance otherwise in a worker than here."""
    probes = {name: probe for trial in trials[::-1] for name, probe in trial.probes().items()}
    here = {name: probe()["overhead"][0] for name, probe in probes.items()}
    there = {name: result["overhead"][0] for name, result in fan_out(probes, **where).items()}
    unfit = [name for name in probes if not math.isclose(here[name], there[name], rel_tol=1e-6)]
    for name in unfit:
        warnings.warn(
            f"policy {name!r} scores {here[name]:.4g} on the first instance in this process, but "
            f"{there[name]:.4g} in a worker, so it is played here alone. A worker imports modules "
            "anew: keep weights in the object that you pass, and reset any generator in reseed",
            stacklevel=4,
        )
    return unfit


def forget_parts(out: PathLike) -> None:
    shutil.rmtree(Path(out) / ".parts", ignore_errors=True)
