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
    """Load the kernels of all these policies, and compile side by side what is not cached."""
    exercises = exercises_of(policies)
    new = {name: exercise for name, exercise in exercises.items() if name not in _warm}
    compile_together(new)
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
        kind = type(policy)
        name = kind.__name__.lower()
        if not kind.__module__.startswith("baselines."):
            continue
        if isinstance(policy, DynamicPolicy):
            found[f"dynamic {name}"] = partial(_play, _stand_in_for(policy))
        elif kind is Tuned:
            found["power"] = partial(_decide, "local", power="tuned")
        elif name in baselines.NAMES:
            found[name] = partial(_decide, name)
    return found


def _stand_in_for(policy: DynamicPolicy) -> DynamicPolicy:
    """One with the same kernels, which runs none of the user's code."""
    if type(policy) is Snapshots:
        return Snapshots(baselines.make("local"), 1)
    if type(policy) is Rule:
        return Rule(local_or_wait)
    return policy


def _decide(name: str, **options: Any) -> None:
    baselines.make(name, **options).decide(Scenario.load("small").sample(0))


def _play(policy: DynamicPolicy) -> None:
    policy.play([Episode(Scenario.load("small", dynamics={"duration_s": 2}), 0)])
