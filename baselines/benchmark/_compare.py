"""`compare`: policies on the same instances or episodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np

from baselines._agents.unwrapped_env import core_of
from baselines._policies.base import scenario_of
from baselines._types import PoliciesLike, ScenarioOrEnv
from baselines.benchmark._playing.doubts import warn_of_other_scenarios, warn_of_wrappers
from baselines.benchmark._playing.entrants import Problems
from baselines.benchmark._playing.resuming import forget_parts
from baselines.benchmark._playing.running import run_trials
from baselines.benchmark._playing.static_suites import SIZES, Suite, load_suite
from baselines.benchmark._playing.submissions import need_episodes, resolved, submissions_of
from baselines.benchmark._playing.task_suite import EPISODES, trial_of, with_reference
from baselines.benchmark._playing.trial import Trial
from baselines.benchmark._reporting.folders import check_for_board, check_for_results
from baselines.benchmark._reporting.leaderboard import Leaderboard
from baselines.benchmark._reporting.origin import named_instances
from baselines.benchmark._reporting.results import Results
from mec_env import Instance, Scenario
from mec_env._internal.environments import is_env
from mec_env._internal.kernels import Array, network_of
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
Instances = int | Iterable[Instance] | Mapping[str, Instance] | PathLike
"""How many to play; or the user's own, as a list, under names, or in a file or folder."""
Dynamic = bool | Mapping[str, Any]
"""Whether episodes are played; or the settings with which they are."""


@overload
def compare(  # type: ignore[overload-overlap]  # Any other text gives `Results`.
    policies: PoliciesLike | None = None,
    scenario: ScenarioOrEnv | None = None,
    *,
    instances: Instances | None = None,
    seed: int = 0,
    suite: Literal["all", "extended"],
    dynamic: Dynamic | None = None,
    per_user: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Leaderboard: ...


@overload
def compare(
    policies: PoliciesLike | None = None,
    scenario: ScenarioOrEnv | None = None,
    *,
    instances: Instances | None = None,
    seed: int = 0,
    suite: PathLike | None = None,
    dynamic: Dynamic | None = None,
    per_user: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Results: ...


def compare(
    policies: PoliciesLike | None = None,
    scenario: ScenarioOrEnv | None = None,
    *,
    instances: Instances | None = None,
    seed: int = 0,
    suite: PathLike | None = None,
    dynamic: Dynamic | None = None,
    per_user: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Results | Leaderboard:
    """Score policies on the same instances or episodes. Print the result for its table.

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

    Returns:
        `Results`; or a `Leaderboard`, for the suites "all" and "extended".

    Example:
        >>> from baselines.benchmark import compare
        >>> def never_offload(instance):
        ...     return [0] * instance.num_users
        >>> results = compare({"mine": never_offload, "rival": "jcorams"}, "small", instances=10)
        >>> for name, row in results.summary().items():
        ...     print(name, round(row["mean_overhead"], 2))
        mine 13.72
        rival 4.44
    """
    if suite is not None and Path(suite).suffix != ".npz":
        known("suite", suite, [*SIZES, *ALL_TASKS, "all", "extended"])
    check_out(out, suite)
    play = partial(run_trials, jobs=jobs, scheduler=scheduler, out=out)

    found: Results | Leaderboard
    if suite in ALL_TASKS or _board_of(suite):
        if scenario is not None or seed or isinstance(dynamic, Mapping):
            raise ValueError(f"the suite {suite} is frozen: it takes no scenario, setting or seed")
        play = partial(play, label=str(suite) if progress else None)
        found = _on_tasks(policies, str(suite), instances, play)
    else:
        play = partial(play, label="comparing" if progress else None, by_default=policies is None)
        found = _on_problems(policies, scenario, instances, seed, suite, dynamic, per_user, play)

    if out is not None:
        found.save(out)
        forget_parts(out)
    return found


def _on_problems(
    policies: PoliciesLike | None,
    scenario: ScenarioOrEnv | None,
    instances: Instances | None,
    seed: int,
    suite: PathLike | None,
    dynamic: Dynamic | None,
    per_user: bool,
    play: Callable[[list[Trial]], list[Results]],
) -> Results:
    """On what a scenario draws, on a static suite, or on the user's own instances."""
    asked, files = named_instances(instances)
    given = _own_instances(asked)
    if sum(source is not None for source in (scenario, suite, given)) > 1:
        raise ValueError("give only one of a scenario, a suite and instances of your own")
    yardstick = None
    if suite is not None:
        given, yardstick = _first_of(load_suite(suite), asked)
    for instance in given or []:
        network_of(instance)  # It refuses what is no instance.

    if dynamic is None:
        dynamic = given is None and need_episodes(policies)
    drawn = scenario_for(scenario, dynamic)
    if given is not None and drawn.dynamics is not None:
        raise ValueError(
            f"a dynamic comparison takes a scenario, or the suites {', '.join(ALL_TASKS)}, all "
            "and extended; not a static suite or instances"
        )
    submissions = submissions_of(policies, drawn.dynamics is not None)
    if scenario is None and given is None:
        warn_of_other_scenarios(submissions, drawn, fields_in(dynamic))

    problems: Problems
    if given is None:
        problems = drawn
        count = DEFAULT_INSTANCES if asked is None else asked
    else:
        problems = given
        count = len(given)
    entrants = resolved(submissions, problems)
    [results] = play([Trial(entrants, problems, seed, count, flag("per_user", per_user))])
    suite_name = None if suite is None else str(suite)
    return replace(results, instance_files=files, suite=suite_name, yardstick=yardstick)


def _own_instances(instances: Any) -> list[Instance] | None:
    """None where `instances` is a count, or was left out."""
    if isinstance(instances, Instance):
        return [instances]
    return list(instances) if isinstance(instances, Iterable) else None


def _first_of(suite: Suite, asked: Any) -> tuple[list[Instance], dict[str, Array]]:
    """So many of a static suite's instances, or all; and what is known of their optimum."""
    size = len(suite.instances)
    count = size if asked is None else number("instances", asked, COUNT)
    if count > size:
        raise ValueError(f"instances is {count}, but the suite has {size}")
    yardstick = {
        "best_overhead": np.array(suite.best_overhead[:count]),
        "bound": np.array(suite.bound[:count]),
        "proved": np.array(suite.proved[:count]),
    }
    return list(suite.instances[:count]), yardstick


def _on_tasks(
    policies: PoliciesLike | None,
    suite: str,
    instances: Instances | None,
    play: Callable[[list[Trial]], list[Results]],
) -> Results | Leaderboard:
    """On one task of the dynamic suites, or on all tasks of one."""
    count = None if instances is None else number("instances", instances, COUNT)
    is_one_task = suite in ALL_TASKS
    tasks = [suite] if is_one_task else _board_of(suite)
    submissions = with_reference(policies, tasks[0])
    if is_one_task and count is not None and count > EPISODES[suite]:
        raise ValueError(f"instances is {count}, but the suite has {EPISODES[suite]}")

    trials = []
    notes = {}
    for task in tasks:
        trial, notes[task] = trial_of(task, submissions, count)
        trials.append(trial)
    if is_one_task and notes[suite]:  # Only a leaderboard goes on without those who cannot play.
        raise ValueError(notes[suite][0])

    by_task = {}
    for task, results in zip(tasks, play(trials), strict=True):
        episodes = len(results.jcorams_overhead)
        if episodes < EPISODES[task]:
            notes[task].append(
                f"Only {episodes} of the {EPISODES[task]} episodes of {task} were played."
            )
        by_task[task] = replace(results, suite=task, notes=[*results.notes, *notes[task]])
    return by_task[suite] if is_one_task else Leaderboard(by_task, list(submissions))


def scenario_for(scenario: Any, dynamic: Dynamic) -> Scenario:
    """An environment stands for its scenario, and says itself whether that is dynamic."""
    if scenario is None:
        scenario = "default"
    elif is_env(scenario):
        if "instances" in (core_of(scenario).scenario or {}):
            raise ValueError("this environment plays given instances: pass them as instances=")
        warn_of_wrappers(scenario)
        scenario = scenario_of(scenario)
        dynamic = dynamic or scenario.dynamics is not None
    if isinstance(dynamic, Mapping):
        return dynamic_scenario(scenario, **dynamic)
    return dynamic_scenario(scenario) if flag("dynamic", dynamic) else static_scenario(scenario)


def fields_in(dynamic: Dynamic) -> list[str]:
    """The settings that the user chose by way of `dynamic`."""
    return list(dynamic) if isinstance(dynamic, Mapping) else []


def check_out(out: PathLike | None, suite: PathLike | None) -> None:
    """Fail now, not after the work, if the results could not be saved in this folder."""
    if out is None:
        return
    tasks = _board_of(suite)
    if tasks:
        check_for_board(out, tasks)
    else:
        check_for_results(out)


def _board_of(suite: PathLike | None) -> list[str]:
    """The tasks of a suite that gives a leaderboard, or none."""
    if suite == "all":
        return list(TASKS)
    return list(EXTENDED) if suite == "extended" else []
