"""The frozen suites: stored instances, each with its best known action and a lower bound."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import baselines
from baselines._parallel.fan_out import fan_out
from mec_env import Instance, Scenario, __version__, evaluate
from mec_env._internal.kernels import Array
from mec_env._internal.support import COUNT, PathLike, known, number, read_arrays, write_arrays

SIZES = {"default": 100, "small": 30, "crowded": 30, "mixed": 30}
FIRST_SEED = 10**11
"""Far from the seeds of training, which are below 2**32, and from those of `compare`."""
_FOLDER = Path(__file__).parents[1] / "suites"
_RESTARTS, _MOVES = 6, 1_000_000


@dataclass(frozen=True, eq=False)
class Suite:
    """Instances that never change, so that numbers on them compare across papers."""

    name: str
    instances: tuple[Instance, ...]
    best_action: Array
    """(instances, users): the best action known."""
    best_overhead: Array
    """(instances,): its overhead."""
    bound: Array
    """(instances,): an overhead that no action can beat."""
    proved: Array
    """(instances,) bool: whether the best known action is proved optimal."""


def load_suite(name: PathLike) -> Suite:
    """`default`, `small`, `crowded` or `mixed`; or the path of a rebuilt suite's `.npz` file."""
    path = Path(name)
    if path.suffix != ".npz":
        path = _FOLDER / f"{known('suite', name, SIZES)}.npz"
    arrays = read_arrays(path, "suite")
    columns = [arrays.pop(key) for key in ("best_action", "best_overhead", "bound", "proved")]
    rows = zip(*arrays.values(), strict=True)
    instances = tuple(Instance(**dict(zip(arrays, row, strict=True))) for row in rows)
    return Suite(path.stem, instances, *columns)


def rebuild_suite(
    name: str, out: Path, instances: int | None = None, jobs: int = 1, scheduler: str | None = None
) -> Path:
    """Draw, solve and bound a suite into `out`. Finished instances are kept in `out/parts`."""
    scenario = Scenario.load(known("suite", name, SIZES))
    count = SIZES[name] if instances is None else number("instances", instances, COUNT)
    drawn = [scenario.sample(FIRST_SEED + index) for index in range(count)]
    tasks = {
        joblib.hash((__version__, one.to_dict())): partial(_solve, one, name == "small")
        for one in drawn
    }
    solved = fan_out(tasks, jobs=jobs, scheduler=scheduler, parts=out / "parts", label=name)
    rows = [one.to_dict() | row for one, row in zip(drawn, solved.values(), strict=True)]
    path = out / f"{name}.npz"
    write_arrays(path, "suite", {key: np.array([row[key] for row in rows]) for key in rows[0]})
    return path


def _solve(instance: Instance, exactly: bool) -> dict[str, Any]:
    searches = [baselines.make("search", moves=_MOVES, seed=seed) for seed in range(_RESTARTS)]
    solvers = [baselines.make("exact")] if exactly else searches
    outcomes = [evaluate(instance, solver.decide(instance)) for solver in solvers]
    best = min(outcomes, key=lambda outcome: outcome.overhead)
    return {
        "best_action": best.action.tolist(),
        "best_overhead": best.overhead,
        "bound": best.overhead if exactly else baselines.lower_bound(instance, None),
        "proved": exactly,
    }
