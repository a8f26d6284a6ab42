"""Running policies on the same instances, and reporting how they did."""

from baselines.benchmark._compare import compare
from baselines.benchmark._leaderboard import Leaderboard
from baselines.benchmark._results import Results
from baselines.benchmark._suite import Suite, load_suite
from baselines.benchmark._sweep import Sweep, sweep
from baselines.benchmark._tuning import tune

__all__ = ["Leaderboard", "Results", "Suite", "Sweep", "compare", "load_suite", "sweep", "tune"]
