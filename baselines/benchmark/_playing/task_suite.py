"""The dynamic suites: for each task, episodes that never change."""

from pathlib import Path
from typing import Any

import numpy as np

import baselines
from baselines._agents.unwrapped_env import MisfitError
from baselines._policies.agent import Agent
from baselines._policies.dynamic.simple import Local
from baselines._policies.dynamic.tuned import tuned_options
from baselines.benchmark._playing.entrants import entrants_of, in_scenario
from baselines.benchmark._playing.trial import Trial, instance_seeds
from mec_env import Scenario
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.support import ALL_TASKS, EXTENDED, read_json

EPISODES = dict.fromkeys(ALL_TASKS, 50) | {"steady": 100, "city": 10, "cache": 32, "workflow": 16}
REFERENCE = "tuned"
RULES = ("greedy", "jcorams", "nearest", "least_loaded", "lyapunov", "priced", REFERENCE)
BUILT_IN = (*RULES, "generalist", "raw_ppo")
CHECKSUMS = Path(__file__).parents[1] / "suites" / "tasks.json"


def checksum(task: str) -> list[float]:
    """Weighted sums over its episodes: of the tasks, and of the gains after a few slots.

    Unlike a hash, they bear the rounding by which machines differ.
    """
    seeds = instance_seeds(0, EPISODES[task])
    batch = Episodes.begun(Scenario.load(task), seeds)
    choose = Local().chooser(batch, seeds)
    while (early := batch.sims.clock["slot"] < 3).any():
        choose()
        batch.play(early)
    tasks = np.hstack(
        [
            np.delete(rows, np.s_[at["arrived"] : at["arrived"] + at["gap"]])[: at["tasks"]]
            for rows, at in zip(batch.sims.tasks, batch.sims.clock, strict=True)
        ]
    )
    names = ["arrival_s", "user", "input_bits", "cycles", "deadline_s"]
    columns = [1 + tasks[name] for name in names + ["label"] * (task in EXTENDED)]
    return [
        float(np.log(values) @ (2 + np.cos(np.arange(len(values)))))
        for values in (*columns, batch.periods.gain.ravel())
    ]


def trial_of(task: str, entrants: dict[str, Any], count: int | None) -> tuple[Trial, list[str]]:
    """The trial of those who can play the task, and a note on each who cannot."""
    if not np.allclose(checksum(task), read_json(CHECKSUMS, "checksums")[task], rtol=1e-10, atol=0):
        raise ValueError(
            f"the episodes of {task} are not the suite's, so a score would not compare with "
            "others'; reinstall mec-hetnet, and report this if it stays"
        )
    scenario, players, notes = Scenario.load(task), {}, []
    for name, entrant in entrants.items():
        try:
            policy = in_scenario({name: entrant}, scenario)[name]
            _check_rule(policy, scenario)
            if isinstance(policy, Agent):
                with policy.starting_on([Episode(scenario, 0)]):
                    pass
            players[name] = with_options_for(task, policy)
        except MisfitError as error:
            notes.append(f"{name} could not play {task}: {error}.")
    reference = with_options_for(task, entrants_of("jcorams", True)["jcorams"])
    count = min(count or EPISODES[task], EPISODES[task])
    return Trial(players, scenario, 0, count, jcorams=reference), notes


def _check_rule(policy: Any, scenario: Scenario) -> None:
    try:
        policy._facing(scenario)
    except ValueError as error:  # The rule that it names may be another task's.
        raise MisfitError(error) from None


def with_options_for(task: str, policy: Any) -> Any:
    """A rival that was named without options plays with those tuned for the task."""
    name = getattr(policy, "_bare_name", None)
    if name is None or name == "priced" or name not in tuned_options(task):
        return policy
    return baselines.make(name, ALL_TASKS[task], act=policy._act_by, **tuned_options(task)[name])


def with_reference(policies: Any, task: str) -> dict[str, Any]:
    usual = RULES if task in EXTENDED else BUILT_IN  # The networks learned without extensions.
    entrants = entrants_of(list(usual) if policies is None else policies, True)
    reference = entrants_of(REFERENCE, True)
    given = entrants.get(REFERENCE, reference[REFERENCE])
    if given._act_by or given._played() != reference[REFERENCE]._played():
        raise ValueError(f"in a suite, {REFERENCE!r} names the reference: give yours another name")
    return entrants | reference
