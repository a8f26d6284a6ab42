"""The benchmark's modules, under the names by which stored pickles know them.

They are apart from those of `baselines`, so that importing a policy does not import the benchmark.
"""

from mec_env._internal.support import keep_names

keep_names(
    "baselines.benchmark",
    {
        "_leaderboard": ["_reporting.leaderboard"],
        "_results": ["_reporting.results"],
        "_statistics": ["_reporting.statistics"],
        "_suite": ["_playing.static_suites"],
    },
)
