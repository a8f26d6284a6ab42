"""The dynamic suites: for each task, episodes that never change."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from baselines._agents.unwrapped_env import MisfitError
from baselines._policies.dynamic.simple import Local
from baselines._types import PoliciesLike
from baselines.benchmark._playing.entrants import Entrant
from baselines.benchmark._playing.submissions import Submission, by_name, submissions_of
from baselines.benchmark._playing.trial import Trial, instance_seeds
from mec_env import Scenario
from mec_env._internal.environments import Episodes
from mec_env._internal.kernels import Array
from mec_env._internal.support import ALL_TASKS, EXTENDED, read_json

EPISODES = dict.fromkeys(ALL_TASKS, 50) | {"steady": 100, "city": 10, "cache": 32, "workflow": 16}
"""How many each task has. Published scores are means over these, so they never change."""
REFERENCE = "tuned"
RULES = ("greedy", "jcorams", "nearest", "least_loaded", "lyapunov", "priced", REFERENCE)
BUILT_IN = (*RULES, "generalist", "raw_ppo")
CHECKSUMS = Path(__file__).parents[1] / "suites" / "tasks.json"
_CHECKED_SLOTS = 3
"""A checksum has the gains after so many slots, so that it covers how they change too."""
_ROUNDING = 1e-10
"""Our choice: checksums on two machines may differ by this share."""


def checksum(task: str) -> list[float]:
    """Weighted sums over its episodes: of the tasks, and of the gains after a few slots.

    Unlike a hash, they bear the rounding by which machines differ.
    """
    seeds = instance_seeds(0, EPISODES[task])
    batch = Episodes.begun(Scenario.load(task), seeds)
    choose = Local().chooser(batch, seeds)
    while (is_early := batch.sims.clock["slot"] < _CHECKED_SLOTS).any():
        choose()
        batch.play(is_early)

    tasks = _all_tasks(batch)
    names = ["arrival_s", "user", "input_bits", "cycles", "deadline_s"]
    if task in EXTENDED:
        names.append("label")
    columns = [1 + tasks[name] for name in names]  # So that each has a logarithm.
    return [_weighted_sum(values) for values in (*columns, batch.periods.gain.ravel())]


def _all_tasks(batch: Episodes) -> Array:
    """Those of each episode, without the gap of spare rows after the tasks that have arrived."""
    episodes = []
    for rows, clock in zip(batch.sims.tasks, batch.sims.clock, strict=True):
        gap = slice(clock["arrived"], clock["arrived"] + clock["gap"])
        episodes.append(np.delete(rows, gap)[: clock["tasks"]])
    return np.hstack(episodes)


def _weighted_sum(values: Array) -> float:
    """Logarithms let small values count, and uneven weights let their order count."""
    weights = 2 + np.cos(np.arange(len(values)))
    return float(np.log(values) @ weights)


def with_reference(policies: PoliciesLike | None, task: str) -> dict[str, Submission]:
    """The submissions to a suite, which always has `tuned`."""
    if policies is None:
        policies = RULES if task in EXTENDED else BUILT_IN  # Networks learned without extensions.
    submissions = submissions_of(policies, dynamic=True)
    reference = submissions_of(REFERENCE, dynamic=True)[REFERENCE]
    if submissions.get(REFERENCE, reference).record() != reference.record():
        raise ValueError(f"in a suite, {REFERENCE!r} names the reference: give yours another name")
    return submissions | {REFERENCE: reference}


def trial_of(
    task: str, submissions: Mapping[str, Submission], count: int | None
) -> tuple[Trial, list[str]]:
    """The trial of those who can play the task, and a note on each who cannot."""
    expected = read_json(CHECKSUMS, "checksums")[task]
    if not np.allclose(checksum(task), expected, rtol=_ROUNDING, atol=0):
        raise ValueError(
            f"the episodes of {task} are not the suite's, so a score would not compare with "
            "others'; reinstall mec-hetnet, and report this if it stays"
        )
    scenario = Scenario.load(task)
    entrants = []
    notes = []
    for name, submission in submissions.items():
        try:
            standing = submission.entrants_in(scenario, task)
            for entrant in standing:
                _check_fit(entrant, scenario)
            entrants += standing
        except MisfitError as error:
            notes.append(f"{name} could not play {task}: {error}.")
    count = min(count or EPISODES[task], EPISODES[task])
    return Trial(by_name(entrants), scenario, 0, count, task=task), notes


def _check_fit(entrant: Entrant, scenario: Scenario) -> None:
    try:
        entrant.facing(scenario)
    except ValueError as error:  # The rule that it names may be another task's.
        raise MisfitError(error) from None
    entrant.check_spaces(scenario)
