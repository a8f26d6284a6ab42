"""Scoring one policy by itself, on seeds of the caller's choice, and with no table."""

from collections.abc import Mapping

from baselines._types import PolicyLike
from baselines.benchmark._playing.entrants import Problems, are_episodes
from baselines.benchmark._playing.measuring import measure
from baselines.benchmark._playing.submissions import entrants_of, resolved, submissions_of
from mec_env import Scenario
from mec_env._internal.kernels import Array


def score(
    name: str, policy: PolicyLike, problems: Problems, seeds: list[int], per_user: bool = False
) -> dict[str, Array]:
    """A column for each figure, with a value for each seed. An error calls the policy `name`."""
    [entrant] = entrants_of({name: policy}, problems).values()
    return measure(entrant, problems, seeds, per_user)


def mean_overheads(
    name: str, policy: PolicyLike, scenarios: Mapping[str | None, Scenario], seeds: list[int]
) -> list[float]:
    """Its mean overhead in each scenario.

    Each is under the name of the suite's task that it is played as, or else under None. In a task,
    a rival has the options that it has on the leaderboard.
    """
    dynamic = any(map(are_episodes, scenarios.values()))
    submissions = submissions_of({name: policy}, dynamic)
    means = []
    for task, scenario in scenarios.items():
        [entrant] = resolved(submissions, scenario, task).values()
        means.append(float(measure(entrant, scenario, seeds)["overhead"].mean()))
    return means
