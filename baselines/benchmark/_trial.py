"""One comparison, cut into parts that can run anywhere."""

import copy
import math
import shutil
import time
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import baselines
from baselines._parallel.fan_out import Task, fan_out
from baselines.benchmark._entrants import fingerprint
from baselines.benchmark._results import COLUMNS, Results
from mec_env import Instance, Scenario, __version__, evaluate
from mec_env._internal.support import PathLike, Range, number, warn_if_out_of_range

_SEEDS = Range("a whole number from 0 to 1,000,000,000", 0, 10**9, whole=True)
_INSTANCES = Range("a whole number from 1 to 1,000,000", 1, 10**6, whole=True)
_MOST_A_PART, _GAINS_A_PART = 25, 40_000
_warm: set[type] = set()


def instance_seeds(seed: int, count: int) -> list[int]:
    """Different seeds share no instance, and training, whose seeds are below 2**32, meets none."""
    first = 10**12 + 10**6 * number("seed", seed, _SEEDS)
    return list(range(first, first + number("instances", count, _INSTANCES)))


class Trial:
    """Policies on the same instances: drawn from a scenario by seed, or given."""

    def __init__(
        self, entrants: dict[str, Any], source: Scenario | Sequence[Instance], seed: int, count: int
    ) -> None:
        if isinstance(source, Scenario):
            warn_if_out_of_range(source)
        self._entrants, self._source = entrants, source
        self._seeds, self._seed = instance_seeds(seed, count), int(seed)
        # JCORAMS always runs, under the name None, since every policy is held against it.
        self._keys: dict[str | None, list[str]] = {}

    def tasks(self, resumable: bool) -> dict[str, Task]:
        source = self._source
        tasks: dict[str, Task] = {}
        drawn = isinstance(source, Scenario)
        gains = math.prod(source.shape) if isinstance(source, Scenario) else source[0].gain.size
        size = min(max(1, _GAINS_A_PART // gains), _MOST_A_PART)
        parts: list[tuple[Any, list[int], str]] = []
        for first in range(0, len(self._seeds), size):
            part: Any = source if isinstance(source, Scenario) else source[first : first + size]
            content = None if drawn else [one.to_dict() for one in part]
            parts.append((part, self._seeds[first : first + size], joblib.hash(content)))
        recipe = repr(source) if drawn else None
        for name, policy in [(None, baselines.make("jcorams")), *self._entrants.items()]:
            _warm_up(policy)  # Here, so that workers do not all compile the same kernels.
            stem = joblib.hash((__version__, recipe, name, resumable and fingerprint(policy)))
            self._keys[name] = [
                f"{stem}-{content}-{seeds[0]}-{len(seeds)}" for *_, seeds, content in parts
            ]
            for key, (part, seeds, _) in zip(self._keys[name], parts, strict=True):
                tasks[key] = partial(_play, name or "jcorams", policy, part, seeds)
        return tasks

    def results(self, done: dict[str, dict[str, Any]]) -> Results:
        def columns(name: str | None) -> dict[str, Any]:
            parts = [done[key] for key in self._keys[name]]
            return {column: np.concatenate([part[column] for part in parts]) for column in COLUMNS}

        scenario = self._source if isinstance(self._source, Scenario) else None
        return Results(
            policies={name: columns(name) for name in self._entrants},
            jcorams_overhead=columns(None)["overhead"],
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
) -> list[Results]:
    """Finished parts are kept in a folder inside `out`, until `forget_parts`."""
    trials = list(trials)
    parts = None if out is None else Path(out) / ".parts"
    tasks = {key: task for trial in trials for key, task in trial.tasks(bool(parts)).items()}
    if parts:
        parts.mkdir(parents=True, exist_ok=True)  # Fail now, not after the work.
    done = fan_out(tasks, jobs=jobs, scheduler=scheduler, parts=parts, label=label)
    return [trial.results(done) for trial in trials]


def forget_parts(out: PathLike) -> None:
    shutil.rmtree(Path(out) / ".parts", ignore_errors=True)


def _play(
    name: str, policy: Any, source: Scenario | Sequence[Instance], seeds: list[int]
) -> dict[str, Any]:
    _warm_up(policy)
    if hasattr(policy, "reseed"):
        policy = copy.copy(policy)  # Parts may share the policy, on the threads of one worker.
    rows = []
    for index, seed in enumerate(seeds):
        instance = source.sample(seed) if isinstance(source, Scenario) else source[index]
        if hasattr(policy, "reseed"):
            policy.reseed(seed)
        try:
            began = time.perf_counter()
            action = policy.decide(instance)
            decision_s = time.perf_counter() - began
            outcome = evaluate(instance, action)
        except ValueError as error:
            raise ValueError(f"policy {name!r}: {error}") from error
        means = (outcome.action > 0, outcome.latency_s, outcome.energy_j)
        rows.append((outcome.overhead, *(float(each.mean()) for each in means), decision_s))
    return dict(zip(COLUMNS, zip(*rows, strict=True), strict=True))


def _warm_up(policy: Any) -> None:
    """Load a built-in policy's kernels before its decisions are timed."""
    kind = type(policy)
    if kind not in _warm and (name := kind.__name__.lower()) in baselines.NAMES:
        _warm.add(kind)
        if kind.__module__.startswith("baselines."):
            baselines.make(name).decide(Scenario.load("small").sample(0))
