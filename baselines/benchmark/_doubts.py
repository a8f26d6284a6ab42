"""What may make a comparison's numbers other than its author means them."""

import importlib.util
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from baselines._policies.agent import Agent
from baselines._policies.base import Around
from baselines.benchmark._results import Results
from mec_env import Scenario
from mec_env._internal.support import differences


def warn_of_other_scenarios(
    entrants: Mapping[str, Any], scenario: Scenario, chosen: Iterable[str]
) -> None:
    """For a comparison that was given no scenario. `chosen` are the fields that it was given."""
    ours = differences(scenario)
    for name, policy in entrants.items():
        while isinstance(policy, Around):
            policy = policy.policy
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
        f"{name} does not record its wrappers, and played without any. If it trained under one, "
        "this score is not its own: use baselines.from_agent."
        for name, one in played.items()
        if "agent" in one and one["environment"]["wrappers"] is None
    ]
    if by_default and not dynamic and not importlib.util.find_spec("torch"):
        notes.append("learned is left out, as it needs torch: install mec-hetnet[train].")
    return notes
