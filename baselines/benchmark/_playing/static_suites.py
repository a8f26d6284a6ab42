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
_RESTARTS = 6
_MOVES = 1_000_000
"""Our choices: the best known action is the best of so many searches, of so many moves each."""


@dataclass(frozen=True, eq=False)
class Suite:
    """Static instances that never change, so that numbers on them compare across papers.

    `load_suite` gives one, and `compare(suite=name)` plays it.

    Attributes:
        name: The suite's name.
        instances: Its instances, in order.
        best_action: (instances, users): the best action that is known.
        best_overhead: (instances,): that action's overhead.
        bound: (instances,): an overhead that no action can beat.
        proved: (instances,) bool: whether the best known action is proved optimal.
    """

    name: str
    instances: tuple[Instance, ...]
    best_action: Array
    best_overhead: Array
    bound: Array
    proved: Array


def load_suite(name: PathLike) -> Suite:
    """Read a static suite, to look at its instances or to score on them by yourself.

    Args:
        name: "default", "small", "crowded" or "mixed"; or the path of a rebuilt suite's `.npz`.

    Returns:
        The instances, each with its best known action and a lower bound.

    Example:
        >>> from baselines.benchmark import load_suite
        >>> suite = load_suite("small")
        >>> len(suite.instances), bool(suite.proved.all())
        (30, True)
    """
    path = Path(name)
    if path.suffix != ".npz":
        path = _FOLDER / f"{known('suite', name, SIZES)}.npz"
    arrays = read_arrays(path, "suite")
    columns = [arrays.pop(key) for key in ("best_action", "best_overhead", "bound", "proved")]
    # What is left has an array for each field of an instance, with a row for each instance.
    instances = []
    for row in zip(*arrays.values(), strict=True):
        instances.append(Instance(**dict(zip(arrays, row, strict=True))))
    return Suite(path.stem, tuple(instances), *columns)


def rebuild_suite(
    name: str, out: Path, instances: int | None = None, jobs: int = 1, scheduler: str | None = None
) -> Path:
    """Draw, solve and bound a suite into `out`. Finished instances are kept in `out/parts`."""
    scenario = Scenario.load(known("suite", name, SIZES))
    count = SIZES[name] if instances is None else number("instances", instances, COUNT)
    drawn = [scenario.sample(FIRST_SEED + index) for index in range(count)]
    tasks = {
        joblib.hash((__version__, instance.to_dict())): partial(_solve, instance, name == "small")
        for instance in drawn
    }
    solved = fan_out(tasks, jobs=jobs, scheduler=scheduler, parts=out / "parts", label=name)
    rows = [instance.to_dict() | row for instance, row in zip(drawn, solved.values(), strict=True)]
    path = out / f"{name}.npz"
    write_arrays(path, "suite", {key: np.array([row[key] for row in rows]) for key in rows[0]})
    return path


def _solve(instance: Instance, exactly: bool) -> dict[str, Any]:
    if exactly:
        solvers = [baselines.make("exact")]
    else:
        solvers = [baselines.make("search", moves=_MOVES, seed=seed) for seed in range(_RESTARTS)]
    outcomes = [evaluate(instance, solver.decide(instance)) for solver in solvers]
    best = min(outcomes, key=lambda outcome: outcome.overhead)
    return {
        "best_action": best.action.tolist(),
        "best_overhead": best.overhead,
        "bound": best.overhead if exactly else baselines.lower_bound(instance, None),
        "proved": exactly,
    }
