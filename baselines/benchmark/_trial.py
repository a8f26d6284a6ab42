"""One comparison, cut into parts that can run anywhere."""

import math
import shutil
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from baselines._parallel.fan_out import Task, fan_out
from baselines.benchmark._entrants import entrants_of, fingerprint
from baselines.benchmark._results import Results
from baselines.benchmark._scoring import CAPS, ROWS, joined, score, warm_up
from mec_env import Instance, Scenario, __version__
from mec_env._internal.support import PathLike, Range, most_tasks, number, warn_if_out_of_range

_SEEDS = Range("a whole number from 0 to 1,000,000,000", 0, 10**9, whole=True)
_INSTANCES = Range("a whole number from 1 to 1,000,000", 1, 10**6, whole=True)
_MOST_A_PART, _GAINS_A_PART = 25, 40_000
_TASKS_A_PART = 250_000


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
    ) -> None:
        if isinstance(source, Scenario):
            warn_if_out_of_range(source)
        self._entrants, self._source, self._per_user = entrants, source, per_user
        self._dynamic = isinstance(source, Scenario) and source.dynamics is not None
        self._seeds, self._seed = instance_seeds(seed, count), int(seed)
        # JCORAMS always runs, under the name None, since every policy is held against it.
        self._keys: dict[str | None, list[str]] = {}

    def tasks(self, resumable: bool) -> dict[str, Task]:
        source = self._source
        tasks: dict[str, Task] = {}
        drawn = isinstance(source, Scenario)
        size = _part_size(source)
        parts: list[tuple[Any, list[int], str]] = []
        for first in range(0, len(self._seeds), size):
            part: Any = source if isinstance(source, Scenario) else source[first : first + size]
            content = None if drawn else [one.to_dict() for one in part]
            parts.append((part, self._seeds[first : first + size], joblib.hash(content)))
        recipe = repr(source) if drawn else None
        jcorams = entrants_of("jcorams", self._dynamic)["jcorams"]
        for name, policy in [*self._entrants.items(), (None, jcorams)]:
            if name is None and fingerprint(self._entrants.get("jcorams")) == fingerprint(jcorams):
                self._keys[None] = self._keys["jcorams"]
                break
            warm_up(policy)  # Here, so that workers do not all compile the same kernels.
            state = resumable and fingerprint(policy)
            stem = joblib.hash((__version__, recipe, name, state, self._per_user))
            self._keys[name] = [
                f"{stem}-{content}-{seeds[0]}-{len(seeds)}" for *_, seeds, content in parts
            ]
            for key, (part, seeds, _) in zip(self._keys[name], parts, strict=True):
                tasks[key] = partial(score, name or "jcorams", policy, part, seeds, self._per_user)
        return tasks

    def results(self, done: dict[str, dict[str, Any]]) -> Results:
        policies, rows = dict[Any, Any](), dict[Any, Any]()
        for name, keys in self._keys.items():
            measured = joined([done[key] for key in keys])
            policies[name] = {key: v for key, v in measured.items() if not key.startswith(ROWS)}
            if name is not None and ROWS + "seed" in measured:
                rows[name] = {"instance": measured.pop(ROWS + "seed") - self._seeds[0]} | {
                    key.removeprefix(ROWS): v for key, v in measured.items() if key.startswith(ROWS)
                }
        if not any(columns[CAPS].any() for columns in policies.values()):
            for columns in policies.values():
                del columns[CAPS]
        scenario = self._source if isinstance(self._source, Scenario) else None
        return Results(
            jcorams_overhead=policies.pop(None)["overhead"],
            policies=policies,
            rows=rows or None,
            seed=self._seed,
            scenario=scenario,
            instance_seeds=self._seeds if scenario else None,
        )


def _part_size(source: Scenario | Sequence[Instance]) -> int:
    gains = math.prod(source.shape) if isinstance(source, Scenario) else source[0].gain.size
    size = min(_GAINS_A_PART // gains, _MOST_A_PART)
    if isinstance(source, Scenario) and source.dynamics is not None:
        size = min(size, int(_TASKS_A_PART / max(most_tasks(source.dynamics, source.num_users), 1)))
    return max(size, 1)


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
