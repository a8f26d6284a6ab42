"""One comparison, cut into parts that can run anywhere."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from baselines._parallel.fan_out import Task, fan_out
from baselines._parallel.parts import part_size
from baselines.benchmark._playing.doubts import (
    notes_on,
    warn_if_failing_pays,
    warn_of_disputes,
    warn_of_short_runs,
)
from baselines.benchmark._playing.entrants import entrants_of, in_scenario
from baselines.benchmark._playing.measuring import CAPS, DISPUTES, ROWS, joined, score
from baselines.benchmark._playing.resuming import drop_stale_parts, parts_folder
from baselines.benchmark._playing.warming import warm_up_together
from baselines.benchmark._reporting.results import Results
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
        # JCORAMS always runs, since every policy is held against it. Unless the row "jcorams"
        # is that same policy, it runs under the name None.
        self._players: dict[Any, Any] = dict(entrants)
        if "jcorams" not in entrants or _record(entrants["jcorams"]) != _record(self._jcorams):
            self._players[None] = self._jcorams
        self._keys: dict[str | None, list[str]] = {}

    def _task(self, name: str | None, first: int, count: int) -> Task:
        part = slice(first, first + count)
        source = self._source if isinstance(self._source, Scenario) else self._source[part]
        policy = self._players[name]
        return partial(score, name or "jcorams", policy, source, self._seeds[part], self._per_user)

    def probes(self) -> dict[str | None, Task]:
        """Each player on the first instance."""
        return {name: self._task(name, 0, 1) for name in self._players}

    @property
    def has_extensions(self) -> bool:
        return self._dynamic and bool(self._source.dynamics["extensions"])  # type: ignore[union-attr]

    def tasks(self, place: int, stored: Path | None) -> dict[str | None, dict[str, Task]]:
        """Each player's parts, by key. Those in `stored` that are out of date are deleted.

        `place` is this trial's number among those of one call. It keeps their parts apart, since
        two scenarios may differ in a way that only their extensions know of.
        """
        source = self._source
        recipe = _settings_of(source) if isinstance(source, Scenario) else None
        warm_up_together(self._players.values())
        tasks: dict[str | None, dict[str, Task]] = {}
        for name, policy in self._players.items():
            declared = (__version__, place, recipe, name, _record(policy), self._per_user)
            stem = joblib.hash(declared)
            size = part_size(source)
            size += -size % policy._width(source)  # Rounded up to whole batches.
            firsts = {
                f"{stem}-{self._name_of_part(first, size, bool(stored))}": first
                for first in range(0, len(self._seeds), size)
            }
            if stored:
                replays = {key: self._task(name, first, 1) for key, first in firsts.items()}
                drop_stale_parts(stored, stem, replays)
            tasks[name] = {key: self._task(name, first, size) for key, first in firsts.items()}
            self._keys[name] = list(firsts)
        self._keys.setdefault(None, self._keys.get("jcorams", []))
        return tasks

    def _name_of_part(self, first: int, size: int, is_stored: bool) -> str:
        """It says which instances the part has: by their seeds, or by their content."""
        seeds = self._seeds[first : first + size]
        name = f"{seeds[0]}-{len(seeds)}"
        if isinstance(self._source, Scenario) or not is_stored:
            return name
        given = self._source[first : first + size]
        return f"{name}-{joblib.hash([instance.to_dict() for instance in given])}"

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
        played = {name: _record(policy) for name, policy in self._entrants.items()}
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


def _settings_of(scenario: Scenario) -> str:
    """As text, without its extensions' checksums: whether an edit matters is found by trial."""
    settings = {field.name: getattr(scenario, field.name) for field in fields(scenario)}
    settings |= settings.pop("dynamics") or {}
    if extensions := settings.get("extensions"):
        settings["extensions"] = [record | {"checksum": None} for record in extensions.records()]
    return repr(settings)


def _record(policy: Any) -> dict[str, Any]:
    """What results say of a policy."""
    return policy._played() | ({"act": policy._act_by} if policy._act_by else {})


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
    parts = None if out is None else parts_folder(out)
    if parts:
        parts.mkdir(parents=True, exist_ok=True)  # Fail now, not after the work.
    planned = [pair for k, trial in enumerate(trials) for pair in trial.tasks(k, parts).items()]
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


def _unfit_to_move(trials: list[Trial], where: dict[str, Any]) -> list[str | None]:
    """The players that play an instance otherwise in a worker than here.

    Each is tried in its first trial, and in every trial with extensions, which must travel too.
    """
    probes: dict[str, Task] = {}
    names: dict[str, str | None] = {}
    for place, trial in enumerate(trials):
        for name, probe in trial.probes().items():
            if trial.has_extensions or name not in names.values():
                key = f"{place} {name!r}"
                probes[key] = probe
                names[key] = name
    unfit: list[str | None] = []
    for key, result in fan_out(probes, **where).items():
        name = names[key]
        here = probes[key]()["overhead"][0]
        there = result["overhead"][0]
        if name in unfit or math.isclose(here, there, rel_tol=1e-6):
            continue
        unfit.append(name)
        warnings.warn(
            f"policy {name or 'jcorams'!r} scores {here:.4g} on the first instance in this "
            f"process, but {there:.4g} in a worker, so it is played here alone. A worker imports "
            "modules anew: keep weights and options in the policy or the extension that you pass, "
            "and reset any generator in reseed",
            stacklevel=4,
        )
    return unfit
