"""Policies for `mec_env`: JCORAMS, the paper's baselines, solvers, a bound and a learned network.

`baselines.benchmark` compares them, and `baselines.training` has what training scripts share.
"""

from baselines import _former_names  # noqa: F401
from baselines._loading.agents import from_agent, from_model
from baselines._placed_by import PlacedBy
from baselines._policies.base import Policy
from baselines._policies.dynamic.rule import from_rule
from baselines._policies.dynamic.snapshots import from_static
from baselines._policies.power import tune_power
from baselines._registry import NAMES, make
from mec_env import Instance as _Instance

__all__ = [
    "NAMES",
    "PlacedBy",
    "Policy",
    "from_agent",
    "from_model",
    "from_rule",
    "from_static",
    "lower_bound",
    "make",
    "tune_power",
]


def lower_bound(instance: _Instance, time_limit_s: float | None = 120.0) -> float:
    """An overhead that provably no action can beat under the paper's power rule.

    It shows how far a policy can at most be from the optimum, where that is too hard to find.

    Args:
        instance: An instance of the static problem.
        time_limit_s: When to stop. The bound is then still valid, but weaker. None sets no limit.

    Returns:
        A bound on the sum of the users' overheads, which is `evaluate(...).overhead`.

    Example:
        >>> import baselines
        >>> from mec_env import Scenario, evaluate
        >>> instance = Scenario.load("small").sample(0)
        >>> round(baselines.lower_bound(instance), 2)
        3.27
        >>> round(evaluate(instance, baselines.make("jcorams").decide(instance)).overhead, 2)
        7.31
    """
    from baselines._bound.generation import certified_bound  # SciPy is slow to import.

    return certified_bound(instance, time_limit_s)
