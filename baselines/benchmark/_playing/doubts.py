"""What may make a comparison's numbers other than its author means them."""

import importlib.util
import inspect
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import gymnasium as gym

from baselines._agents.unwrapped_env import core_of
from baselines._placed_by import PlacedBy
from baselines.benchmark._playing.records import Record
from baselines.benchmark._playing.submissions import Submission
from baselines.benchmark._reporting.results import Results
from baselines.benchmark._reporting.statistics import seed_groups
from mec_env import Scenario
from mec_env._internal.environments import layers_of, wrappers_of
from mec_env._internal.kernels import Array
from mec_env._internal.support import differences

_WRAPPERS_DO_NOT_COUNT = (
    "A score is the simulator's, and no wrapper adds to it. To change the problem for every "
    "policy, write an extension: see docs/extensions.md"
)
_FORMS = (
    "FlattenObservation",
    "FrameStackObservation",
    "NormalizeObservation",
    "VecFrameStack",
    "VecNormalize",
)
"""These wrappers only put what an agent sees into another form."""
_LEAST_SHARE_OF_STEPS = 0.9
"""Our choice: seeds that trained to the same end may differ by a rollout, but not by a tenth."""


def warn_user(message: str) -> None:
    """Warn at the line that called the benchmark, however deep in it we are."""
    stacklevel = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("baselines.benchmark."):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, stacklevel=stacklevel)


def warn_of_wrappers(env: Any) -> None:
    """For an environment that stands for its scenario."""
    mappings = [layer for layer in layers_of(env) if _sets_a_space(layer)]
    harmless = [*_FORMS, *wrappers_of(mappings)]
    names = [name for name in core_of(env).wrappers or () if name not in harmless]
    if names:
        warn_user(
            f"only the scenario of this environment is taken, so the baselines will not face "
            f"{', '.join(names)}; pass env.unwrapped if you mean this. {_WRAPPERS_DO_NOT_COUNT}"
        )


def _sets_a_space(layer: Any) -> bool:
    """Such a wrapper is how one agent sees or acts, and no part of the problem."""
    own = [vars(layer).get(name) for name in ("_observation_space", "_action_space")]
    is_mapping = isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper | PlacedBy)
    return is_mapping and any(space is not None for space in own)


def warn_of_disputes(disputed: Mapping[str, Array]) -> list[str]:
    """Return the warnings too, for under the table, where they stay with the numbers."""
    notes = []
    for name, scores in disputed.items():
        if len(scores):
            simulators, wrappers = scores[:2]
            notes.append(
                f"A wrapper of {name} reports an overhead of {wrappers:.4g} where the simulator "
                f"counts {simulators:.4g}. {_WRAPPERS_DO_NOT_COUNT}."
            )
            warn_user(notes[-1])
    return notes


def warn_of_short_runs(played: Mapping[str, Record]) -> list[str]:
    """Of seeds that trained for less than their fellows. Return the warnings too."""
    notes = []
    for group, names in seed_groups(played).items():
        steps = {name: played[name]["steps"] for name in names if "steps" in played[name]}
        most = max(steps.values(), default=0)
        for name, done in steps.items():
            if done < _LEAST_SHARE_OF_STEPS * most:
                notes.append(
                    f"{name} trained for {done:,} steps and another seed for {most:,}, but both "
                    f"count in the mean of {group}: resume it, or leave it out."
                )
                warn_user(notes[-1])
    return notes


def warn_of_other_scenarios(
    submissions: Mapping[str, Submission], scenario: Scenario, chosen: Collection[str]
) -> None:
    """For a comparison that was given no scenario. `chosen` are the fields that it was given."""
    ours = differences(scenario)
    for name, submission in submissions.items():
        own = submission.own_settings()
        if own is None:
            continue
        differing = [key for key in own | ours if own.get(key) != ours.get(key)]
        fields = [f"{key}={own.get(key, 'its default')}" for key in differing if key not in chosen]
        if fields:
            warn_user(
                f"the environment of {name!r} has {', '.join(fields)}, but it is scored in the "
                "default scenario; pass scenario=env to score it there, or scenario='default' (on "
                "the command line, --scenario) if you mean this"
            )


def warn_if_failing_pays(results: Results) -> None:
    if not (results.scenario and results.scenario.dynamics and results.rows):
        return
    failure_cost = results.scenario.dynamics["failure_cost"]
    for name, rows in results.rows.items():
        finished = rows["overhead"][~rows["failed"]]
        if finished.size and finished.mean() > failure_cost:
            warn_user(
                f"failure_cost ({failure_cost:g}) is below the cost of finishing: a "
                f"task that {name!r} finishes costs {finished.mean():.3g} on average, so letting "
                "all fail would score better; raise failure_cost, or shorten deadline_s"
            )
            return


def notes_on(played: Mapping[str, Record], by_default: bool, dynamic: bool) -> list[str]:
    """Lines for under the table: these are no fault of the user's, so they are no warnings."""
    notes = [
        f"{name} played in {_in_words(record['environment'])}. If it trained in anything else, "
        "this score is not its own: give that environment to baselines.from_agent."
        for name, record in played.items()
        if record.get("guessed")
    ]
    if by_default and not dynamic and not importlib.util.find_spec("torch"):
        notes.append("learned is left out, as it needs torch: install mec-hetnet[train].")
    return notes


def _in_words(environment: Mapping[str, Any]) -> str:
    options = [f"{key}={value}" for key, value in environment["options"].items()]
    if environment["form"] == "pettingzoo":
        options.append("as PettingZoo's agents")
    wrappers = ", ".join(environment["wrappers"] or ["no wrapper"])
    return ", ".join([environment["id"], *options, f"under {wrappers}"])
