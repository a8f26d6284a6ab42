"""Running policies on the same instances, and reporting how they did.

`compare` plays one scenario or a suite, `sweep` does so at each value of a setting, and `tune`
finds a strong rival for a scenario of your own.
"""

from baselines.benchmark import _former_names  # noqa: F401
from baselines.benchmark._compare import compare
from baselines.benchmark._playing.static_suites import Suite, load_suite
from baselines.benchmark._reporting.leaderboard import Leaderboard
from baselines.benchmark._reporting.results import Results
from baselines.benchmark._reporting.sweep import Sweep
from baselines.benchmark._sweep import sweep
from baselines.benchmark._tune import tune

__all__ = ["Leaderboard", "Results", "Suite", "Sweep", "compare", "load_suite", "sweep", "tune"]
