"""What may make a comparison's numbers other than its author means them."""

import importlib.util
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym

from baselines._agents.unwrapped_env import core_of
from baselines._placed_by import PlacedBy
from baselines._policies.agent import Agent
from baselines._policies.base import innermost
from baselines.benchmark._reporting.results import Results
from baselines.benchmark._reporting.statistics import seed_groups
from mec_env import Scenario
from mec_env._internal.environments import layers_of, wrappers_of
from mec_env._internal.support import differences

_WRAPPERS_DO_NOT_COUNT = (
    "A score is the simulator's, and no wrapper adds to it. To change the problem for every "
    "policy, write an extension: see docs/extensions.md"
)
_FORMS = (
    *("VecNormalize", "VecFrameStack", "NormalizeObservation"),
    *("FlattenObservation", "FrameStackObservation"),
)
"""These wrappers only put what an agent sees into another form."""


def warn_of_wrappers(env: Any) -> None:
    """For an environment that stands for its scenario."""
    forms = [*_FORMS, *wrappers_of([layer for layer in layers_of(env) if _sets_a_space(layer)])]
    if names := [name for name in core_of(env).wrappers or () if name not in forms]:
        warnings.warn(
            f"only the scenario of this environment is taken, so the baselines will not face "
            f"{', '.join(names)}; pass env.unwrapped if you mean this. {_WRAPPERS_DO_NOT_COUNT}",
            stacklevel=4,
        )


def _sets_a_space(layer: Any) -> bool:
    """Such a wrapper is how one agent sees or acts, and no part of the problem."""
    own = [vars(layer).get(name) for name in ("_observation_space", "_action_space")]
    is_mapping = isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper | PlacedBy)
    return is_mapping and any(space is not None for space in own)


def warn_of_disputes(disputed: Mapping[Any, Any]) -> list[str]:
    return _warn(
        f"A wrapper of {name} reports an overhead of {scores[1]:.4g} where the simulator counts "
        f"{scores[0]:.4g}. {_WRAPPERS_DO_NOT_COUNT}."
        for name, scores in disputed.items()
        if len(scores)
    )


def warn_of_short_runs(played: Mapping[str, Any]) -> list[str]:
    """Seeds that trained to the same end may differ by a rollout, but not by a tenth."""
    steps = {name: one["steps"] for name, one in played.items() if "steps" in one}
    return _warn(
        f"{name} trained for {steps[name]:,} steps and another seed for {most:,}, but both count "
        f"in the mean of {group}: resume it, or leave it out."
        for group, names in seed_groups(played).items()
        for most in [max(steps.get(name, 0) for name in names)]
        for name in names
        if steps.get(name, most) < 0.9 * most
    )


def _warn(sentences: Iterable[str]) -> list[str]:
    """Warn of each, and return them for under the table, where they stay with the numbers."""
    for sentence in (notes := list(sentences)):
        warnings.warn(sentence, stacklevel=6)
    return notes


def warn_of_other_scenarios(
    entrants: Mapping[str, Any], scenario: Scenario, chosen: Iterable[str]
) -> None:
    """For a comparison that was given no scenario. `chosen` are the fields that it was given."""
    ours = differences(scenario)
    for name, policy in entrants.items():
        policy = innermost(policy)
        if not isinstance(policy, Agent) or (own := policy.core.scenario) is None:
            continue
        odd = [key for key in own | ours if own.get(key) != ours.get(key) and key not in chosen]
        if odd:
            fields = ", ".join(f"{key}={own.get(key, 'its default')}" for key in odd)
            warnings.warn(
                f"the environment of {name!r} has {fields}, but it is scored in the default "
                "scenario; pass scenario=env to score it there, or scenario='default' (on the "
                "command line, --scenario) if you mean this",
                stacklevel=3,
            )


def warn_if_failing_pays(results: Results) -> None:
    dynamics: Any = results.scenario and results.scenario.dynamics
    for name, rows in (results.rows or {}).items() if dynamics else ():
        finished = rows["overhead"][~rows["failed"]]
        if finished.size and finished.mean() > dynamics["failure_cost"]:
            warnings.warn(
                f"failure_cost ({dynamics['failure_cost']:g}) is below the cost of finishing: a "
                f"task that {name!r} finishes costs {finished.mean():.3g} on average, so letting "
                "all fail would score better; raise failure_cost, or shorten deadline_s",
                stacklevel=4,
            )
            return


def notes_on(played: Mapping[str, Any], by_default: bool, dynamic: bool) -> list[str]:
    """Lines for under the table: these are no fault of the user's, so they are no warnings."""
    notes = [
        f"{name} played in {_in_words(one['environment'])}. If it trained in anything else, this "
        "score is not its own: give that environment to baselines.from_agent."
        for name, one in played.items()
        if one.get("guessed")
    ]
    if by_default and not dynamic and not importlib.util.find_spec("torch"):
        notes.append("learned is left out, as it needs torch: install mec-hetnet[train].")
    return notes


def _in_words(environment: Mapping[str, Any]) -> str:
    options = [f"{key}={value}" for key, value in environment["options"].items()]
    options += ["as PettingZoo's agents"] * (environment["form"] == "pettingzoo")
    wrappers = ", ".join(environment["wrappers"] or ["no wrapper"])
    return ", ".join([environment["id"], *options, f"under {wrappers}"])
