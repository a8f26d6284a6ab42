"""The benchmark."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from baselines._agents.unwrapped_env import core_of
from baselines._policies.base import scenario_of
from baselines.benchmark._playing.doubts import warn_of_other_scenarios, warn_of_wrappers
from baselines.benchmark._playing.entrants import entrants_of, need_episodes
from baselines.benchmark._playing.resuming import forget_parts
from baselines.benchmark._playing.static_suites import SIZES, load_suite
from baselines.benchmark._playing.task_suite import EPISODES, trial_of, with_reference
from baselines.benchmark._playing.trial import Trial, run_trials
from baselines.benchmark._reporting.folders import check_for_board, check_for_results
from baselines.benchmark._reporting.leaderboard import Leaderboard
from baselines.benchmark._reporting.origin import named_instances
from baselines.benchmark._reporting.results import Results
from mec_env import Instance, Scenario
from mec_env._internal.environments import is_env
from mec_env._internal.kernels import network_of
from mec_env._internal.support import (
    ALL_TASKS,
    COUNT,
    EXTENDED,
    TASKS,
    PathLike,
    dynamic_scenario,
    flag,
    known,
    number,
    static_scenario,
)

DEFAULT_INSTANCES = 100


def scenario_for(scenario: Any, dynamic: bool | Mapping[str, Any]) -> Scenario:
    """An environment stands for its scenario, and says itself whether that is dynamic."""
    if is_env(scenario):
        if "instances" in (core_of(scenario).scenario or {}):
            raise ValueError("this environment plays given instances: pass them as instances=")
        warn_of_wrappers(scenario)
        scenario = scenario_of(scenario)
        dynamic = dynamic or scenario.dynamics is not None
    scenario = "default" if scenario is None else scenario
    if isinstance(dynamic, Mapping):
        return dynamic_scenario(scenario, **dynamic)
    return dynamic_scenario(scenario) if flag("dynamic", dynamic) else static_scenario(scenario)


def _board_of(suite: Any) -> list[str]:
    """The tasks of a suite that gives a leaderboard, or none."""
    return list({"all": TASKS, "extended": EXTENDED}.get(suite, ()))


def check_out(out: PathLike | None, suite: Any) -> None:
    """Fail now, not after the work."""
    if out is not None and _board_of(suite):
        check_for_board(out, _board_of(suite))
    elif out is not None:
        check_for_results(out)


def compare(
    policies: Any = None,
    scenario: Any = None,
    *,
    instances: int | Iterable[Instance] | Mapping[str, Instance] | PathLike | None = None,
    seed: int = 0,
    suite: PathLike | None = None,
    dynamic: bool | Mapping[str, Any] | None = None,
    per_user: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Any:
    """Run policies on the same instances. Print the result for its table.

    Args:
        policies: A list, or a dict from names. Each is a built-in name, with options as in
            `"search:moves=1000"`; a saved run's folder; a function from instance to action; an
            object with `decide`; a Stable-Baselines3 model; `(model, vec_normalize)`; or
            `baselines.from_agent(agent, env)`. In a dict, a list of these is one policy's
            training seeds. By default, every built-in policy but `exact`.
        scenario: Anything that `Scenario.load` takes, or an environment for its scenario.
        instances: How many to draw (100), how many of the suite to use (all), or your own: a list,
            a dict from names, or the path of a file or folder.
        seed: Picks the instances. A policy with `reseed(seed)` gets a seed before each one.
        suite: A frozen suite, in place of a scenario. A static one adds gaps to the best known and
            the bound. A dynamic task adds ratios to `tuned`. "all" plays the eight of them, and
            "extended" the three with extensions; both return a `Leaderboard`, not `Results`.
        dynamic: True, or a mapping of settings, to play episodes of `MEC-HetNet-Dynamic-v0`.
            `instances` then counts episodes, and a static policy goes through `from_static`.
            By default they are played if any policy can play nothing else, as `priced`.
        per_user: Whether to keep a row for each user. Episodes always have one for each task.
        jobs: Processes on this machine; -1 for every core.
        scheduler: The address of a Dask scheduler, in place of `jobs`.
        out: A folder to save the results in. An interrupted run resumes from it.
        progress: Whether to show a progress bar on a terminal.
    """
    if suite is not None and Path(suite).suffix != ".npz":
        known("suite", suite, [*SIZES, *ALL_TASKS, "all", "extended"])
    check_out(out, suite)
    if suite in ALL_TASKS or _board_of(suite):
        if scenario is not None or seed or isinstance(dynamic, Mapping):
            raise ValueError(f"the suite {suite} is frozen: it takes no scenario, setting or seed")
        count: Any = None if instances is None else number("instances", instances, COUNT)
        return _play_tasks(policies, str(suite), count, jobs, scheduler, out, progress)
    instances, files = named_instances(instances)
    given = [instances] if isinstance(instances, Instance) else instances
    given = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else None
    if sum(each is not None for each in (scenario, suite, given)) > 1:
        raise ValueError("give only one of a scenario, a suite and instances of your own")
    count = DEFAULT_INSTANCES if instances is None else instances
    if suite is not None:
        frozen = load_suite(suite)
        count = len(frozen.instances) if instances is None else number("instances", count, COUNT)
        if count > len(frozen.instances):
            raise ValueError(f"instances is {count}, but the suite has {len(frozen.instances)}")
        given = list(frozen.instances[:count])
    for instance in given or []:
        network_of(instance)
    if dynamic is None:
        dynamic = given is None and need_episodes(policies)
    drawn = scenario_for(scenario, dynamic)
    if given is not None and drawn.dynamics is not None:
        raise ValueError(
            f"a dynamic comparison takes a scenario, or the suites {', '.join(ALL_TASKS)}, all "
            "and extended; not a static suite or instances"
        )
    entrants = entrants_of(policies, drawn.dynamics is not None)
    if scenario is None and given is None:
        warn_of_other_scenarios(entrants, drawn, dynamic if isinstance(dynamic, Mapping) else ())
    source, count = (drawn, count) if given is None else (given, len(given))
    trial = Trial(entrants, source, seed, count, flag("per_user", per_user))
    label = "comparing" if progress else None
    [results] = run_trials([trial], jobs, scheduler, out, label, policies is None)
    results = replace(results, instance_files=files)
    if suite is not None:
        names = ("best_overhead", "bound", "proved")
        yardstick = {name: np.array(getattr(frozen, name)[:count]) for name in names}
        results = replace(results, suite=str(suite), yardstick=yardstick)
    if out is not None:
        results.save(out)
        forget_parts(out)
    return results


def _play_tasks(
    policies: Any,
    suite: str,
    count: int | None,
    jobs: int,
    scheduler: str | None,
    out: Any,
    progress: bool,
) -> Results | Leaderboard:
    tasks = _board_of(suite) or [suite]
    entrants = with_reference(policies, tasks[0])
    if suite in ALL_TASKS and (count or 0) > EPISODES[suite]:
        raise ValueError(f"instances is {count}, but the suite has {EPISODES[suite]}")
    trials, notes = zip(*(trial_of(task, entrants, count) for task in tasks), strict=True)
    if suite in ALL_TASKS and notes[0]:
        raise ValueError(notes[0][0])
    played = run_trials(trials, jobs, scheduler, out, suite if progress else None, False)
    each = {}
    for task, results, missed in zip(tasks, played, notes, strict=True):
        if (episodes := len(results.jcorams_overhead)) < EPISODES[task]:
            missed.append(
                f"Only {episodes} of the {EPISODES[task]} episodes of {task} were played."
            )
        each[task] = replace(results, suite=task, notes=[*results.notes, *missed])
    found = each[suite] if suite in ALL_TASKS else Leaderboard(each, list(entrants))
    if out is not None:
        found.save(out)
        forget_parts(out)
    return found
