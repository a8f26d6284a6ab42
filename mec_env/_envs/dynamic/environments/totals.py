"""What a step of a dynamic environment reports: its reward, and at the end the episode's totals."""

from mec_env._compiling import Array, entry
from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._envs.shared.batch import Scores, score_nothing

SUMS = ("overhead", "mean_overhead", "latency_s", "energy_j", "credit")
COUNTS = ("tasks", "offloaded", "failed")
_OVERHEAD, _MEAN_OVERHEAD, _LATENCY_S, _ENERGY_J, _CREDIT = range(len(SUMS))
_TASKS, _OFFLOADED, _FAILED = range(len(COUNTS))


@entry
def report(clocks: Array, tasks: Array, steps: Array, accounts: Array, scores: Scores) -> None:
    """Fill `scores` with each step's reward, and with the totals of each episode that has ended."""
    for i, clock in enumerate(clocks):
        everyone = accounts[i, accounts.shape[1] - 1]
        score_nothing(scores, i)
        if not steps[i]:
            continue
        scores.reward[i] = everyone.reward
        scores.scored[i] = clock.user == NOBODY
        if not scores.scored[i]:
            continue
        sums = scores.sums[i]
        counts = scores.counts[i]
        for task in tasks[i, : clock.tasks]:
            if task.part_of != NOBODY:  # Its whole counts for it.
                continue
            sums[_OVERHEAD] += task.overhead
            sums[_LATENCY_S] += task.latency_s
            sums[_ENERGY_J] += task.energy_j
            counts[_OFFLOADED] += task.link != LOCAL
            counts[_FAILED] += task.failed
        counts[_TASKS] = clock.tasks - clock.parts
        sums[_CREDIT] = everyone.credit
        sums[_OVERHEAD] += clock.charged
        sums[_MEAN_OVERHEAD] = sums[_OVERHEAD] / max(counts[_TASKS], 1)
