"""Getting kernels ready: before decisions are timed, and side by side where they are not cached."""

import multiprocessing
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import joblib

import baselines
from baselines._parallel.fan_out import fan_out
from baselines._policies.base import Around
from baselines._policies.dynamic.base import DynamicPolicy
from baselines._policies.dynamic.classic import local_or_wait
from baselines._policies.dynamic.rule import Rule
from baselines._policies.dynamic.snapshots import Snapshots
from baselines._policies.power import Tuned
from mec_env import Scenario
from mec_env._internal.environments import Episode
from mec_env._internal.kernels import is_cached, tell

Exercise = Callable[[], Any]
"""A brief use of some kernels."""
_MOST_WORKERS = 4
"""More would mostly wait for the kernels that all share."""
_warm: set[str] = set()


def warm_up(policy: Any) -> None:
    """Load a built-in policy's kernels."""
    for name, exercise in exercises_of([policy]).items():
        if name not in _warm:
            exercise()
            _warm.add(name)


def warm_up_together(policies: Iterable[Any]) -> None:
    exercises = exercises_of(policies)
    compile_together({name: one for name, one in exercises.items() if name not in _warm})
    _warm.update(exercises)


def compile_together(exercises: Mapping[str, Exercise]) -> None:
    """Compile on several cores what is not cached, and then load it here."""
    cold = {name: exercise for name, exercise in exercises.items() if not is_cached(exercise)}
    if len(cold) > 1 and multiprocessing.parent_process() is None:
        tell(", ".join(cold))
        tasks = {name: partial(_as_task, cold[name]) for name in reversed(cold)}  # Slowest first.
        fan_out(tasks, jobs=min(joblib.cpu_count(), len(cold), _MOST_WORKERS), label="compiling")
    for exercise in cold.values():
        exercise()


def _as_task(exercise: Exercise) -> dict[str, Any]:
    exercise()
    return {}


def exercises_of(policies: Iterable[Any]) -> dict[str, Exercise]:
    """For the built-in ones among them, and among those that they wrap."""
    found: dict[str, Exercise] = {}
    for policy in policies:
        if isinstance(policy, Around):
            found |= exercises_of([policy.policy])
        kind, name = type(policy), type(policy).__name__.lower()
        if not kind.__module__.startswith("baselines."):
            continue
        if isinstance(policy, DynamicPolicy):
            stand_ins: Any = {Snapshots: Snapshots(baselines.make("local"), 1)}
            stand_ins[Rule] = Rule(local_or_wait)
            found[f"dynamic {name}"] = partial(_play, stand_ins.get(kind, policy))
        elif kind is Tuned:
            found["power"] = partial(_decide, "local", power="tuned")
        elif name in baselines.NAMES:
            found[name] = partial(_decide, name)
    return found


def _decide(name: str, **options: Any) -> None:
    baselines.make(name, **options).decide(Scenario.load("small").sample(0))


def _play(policy: DynamicPolicy) -> None:
    policy.play([Episode(Scenario.load("small", dynamics={"duration_s": 2}), 0)])
