"""The dynamic suites: for each task, episodes that never change."""

from pathlib import Path
from typing import Any

import numpy as np

import baselines
from baselines._agents.unwrapped_env import MisfitError
from baselines._policies.agent import Agent
from baselines._policies.dynamic.simple import Local
from baselines._policies.dynamic.tuned import tuned_options
from baselines.benchmark._entrants import entrants_of
from baselines.benchmark._trial import Trial, instance_seeds
from mec_env import Scenario
from mec_env._internal.environments import Episode, Episodes
from mec_env._internal.support import TASKS, read_json

EPISODES = dict.fromkeys(TASKS, 50) | {"steady": 100, "city": 10}
REFERENCE = "tuned"
BUILT_IN = (
    "greedy",
    "jcorams",
    "nearest",
    "least_loaded",
    "lyapunov",
    "priced",
    REFERENCE,
    "generalist",
    "raw_ppo",
)
CHECKSUMS = Path(__file__).with_name("suites") / "tasks.json"


def checksum(task: str) -> list[float]:
    """Weighted sums over its episodes: of the tasks, and of the gains after a few slots.

    Unlike a hash, they bear the rounding by which machines differ.
    """
    seeds = instance_seeds(0, EPISODES[task])
    batch = Episodes.begun(Scenario.load(task), seeds)
    choose, clock = Local().chooser(batch, seeds), batch.sims.clock
    while (early := clock["slot"] < 3).any():
        choose()
        batch.play(early)
    tasks = np.hstack(
        [rows[:count] for rows, count in zip(batch.sims.tasks, clock["tasks"], strict=True)]
    )
    columns = [
        1 + tasks[name] for name in ("arrival_s", "user", "input_bits", "cycles", "deadline_s")
    ]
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
            policy = entrant._for(scenario)
            if isinstance(policy, Agent):
                with policy.stage.starting_on([Episode(scenario, 0)]):
                    pass
            players[name] = with_options_for(task, policy)
        except MisfitError as error:
            notes.append(f"{name} could not play {task}: {error}.")
    reference = with_options_for(task, entrants_of("jcorams", True)["jcorams"])
    count = min(count or EPISODES[task], EPISODES[task])
    return Trial(players, scenario, 0, count, jcorams=reference), notes


def with_options_for(task: str, policy: Any) -> Any:
    """A rival that was named without options plays with those tuned for the task."""
    name = getattr(policy, "_bare_name", None)
    if name is None or name == "priced" or name not in tuned_options(task):
        return policy
    return baselines.make(name, TASKS[task], **tuned_options(task)[name])


def with_reference(policies: Any) -> dict[str, Any]:
    entrants = entrants_of(list(BUILT_IN) if policies is None else policies, True)
    reference = entrants_of(REFERENCE, True)
    if entrants.get(REFERENCE, reference[REFERENCE])._played() != reference[REFERENCE]._played():
        raise ValueError(f"in a suite, {REFERENCE!r} names the reference: give yours another name")
    return entrants | reference
