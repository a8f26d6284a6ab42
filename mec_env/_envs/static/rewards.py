"""What a period earns, and the totals that `info` reports of it."""

from mec_env._compiling import Array, kernel
from mec_env._cost_model.network import LOCAL, Network, Plan
from mec_env._envs.shared.batch import Scores

SUMS = ("overhead", "local_overhead", "latency_s", "energy_j")
COUNTS = ("offloaded", "rejected")
_OVERHEAD, _LOCAL_OVERHEAD, _LATENCY_S, _ENERGY_J = range(len(SUMS))
_OFFLOADED, _REJECTED = range(len(COUNTS))


@kernel
def saving(local: float, paid: float) -> float:
    """What a user saved by offloading. It has a floor, because one bad link can cost millions."""
    return max(local - paid, -local)


@kernel
def saved_share(network: Network, plan: Plan) -> float:
    """The share of the all-local overhead that a charged plan saves, from -1 to 1."""
    saved = 0.0
    local = 0.0
    for user in range(len(network.users)):
        saved += saving(network.users[user].local_overhead, plan.bills[user].overhead)
        local += network.users[user].local_overhead
    return saved / local


@kernel
def score_period(network: Network, plan: Plan, asked: Array, scores: Scores, i: int) -> None:
    """Add up a charged plan into zeroed scores. `asked` is the action before admission."""
    scores.scored[i] = True
    for user in range(len(network.users)):
        bill = plan.bills[user]
        scores.sums[i, _OVERHEAD] += bill.overhead
        scores.sums[i, _LOCAL_OVERHEAD] += network.users[user].local_overhead
        scores.sums[i, _LATENCY_S] += bill.latency_s
        scores.sums[i, _ENERGY_J] += bill.energy_j
        scores.counts[i, _OFFLOADED] += plan.link[user] != LOCAL
        scores.counts[i, _REJECTED] += plan.link[user] != asked[user]
