"""`tune`: finding the prices of `priced`, and its rivals' options, on validation episodes."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import baselines
from baselines._parallel.fan_out import fan_out
from baselines._policies.base import Policy
from baselines._policies.dynamic.prices import Prices, idle_prices
from baselines._terminal.progress import progress_bar
from baselines._types import ScenarioOrEnv
from baselines.benchmark._compare import Dynamic, scenario_for
from baselines.benchmark._playing.entrants import entrant_of
from mec_env import Scenario
from mec_env._internal.environments import Episode
from mec_env._internal.support import COUNT, number

FIRST_SEED = 10**10 + 10**6
"""Neither training, its learning curves nor the benchmark uses the seeds from here."""
# The search's own settings are our choices. The suite's prices were found with them.
_TRIALS = 20
"""Sets of prices in a round."""
_ELITE = 6
"""The search moves towards the mean of so many of a round's best."""
_LAST_SPREAD = 0.25
_MORE_SPREAD_AT_FIRST = 0.45
"""A spread is the standard deviation of the logarithm of a price that is tried."""
_LAST_PACE = 0.15
_MORE_PACE_AT_FIRST = 0.85
"""A pace is the share of the way to the best that a round goes."""
_START = Prices(
    upload=1,
    upload_harm=6,
    execution_harm=0.7,
    noise=0.15,
    demand=0.6,
    local=0.05,
    wait=10,
    wait_upload=0.7,
    wait_age=2.5,
    remaining=2,
    execution=0.25,
    airtime=0.4,
    quiet=5,
    clean=2,
    server_time=0.15,
    backlog=0.6,
    seat=1,
    local_backlog=0.1,
    local_queue=3,
    local_age=0.3,
    crowding=0.7,
    joule=3,
    risk=0.02,
    wait_backlog=4,
    wait_queue=7,
    wait_risk=0.2,
    thrift=0.3,
    haste=0.3,
    small_first=100,
    urgent_first=0.5,
)
"""Round numbers that do well at the default settings."""
_RIVALS: dict[str, tuple[str, tuple[float, ...]]] = {
    "jcorams": ("period", (1, 2, 3, 4)),
    "nearest": ("reach", (0.01, 0.02, 0.03, 0.045, 0.07, 0.1, 0.2)),
    "least_loaded": ("reach", (0.01, 0.02, 0.03, 0.045, 0.07, 0.1, 0.2)),
    "lyapunov": ("v", (0.02, 0.1, 0.5, 2)),
}
"""Each rival's option, and the values of it that are tried."""


def tune(
    scenario: ScenarioOrEnv | None = None,
    *,
    dynamic: Dynamic = True,
    rounds: int = 24,
    episodes: int = 12,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Policy:
    """Find a strong rival for a dynamic scenario: `priced`, with the prices that do best there.

    `mec-hetnet tune` does the same. Each round tries 20 sets of prices on new validation episodes,
    which no comparison plays.

    Args:
        scenario: Anything that `Scenario.load` takes, or an environment for its scenario.
        dynamic: A mapping of further settings. Episodes are played in any case.
        rounds: How long to search.
        episodes: How many each set of prices plays in a round.
        jobs: Processes on this machine; -1 for every core.
        scheduler: The address of a Dask scheduler, in place of `jobs`.

    Returns:
        The policy, for `compare`. Results record its prices.

    Example:
        >>> from baselines.benchmark import compare, tune
        >>> brief = {"duration_s": 2}
        >>> rival = tune("small", dynamic=brief, rounds=1, episodes=1)
        >>> results = compare({"rival": rival}, "small", dynamic=brief, instances=2)
        >>> results.played["rival"]["policy"]
        'priced'
    """
    chosen = scenario_for(scenario, dynamic or True)
    prices = tune_prices(chosen, rounds, episodes, jobs=jobs, scheduler=scheduler)
    return baselines.make("priced", chosen, **prices._asdict())


def tune_prices(scenario: Scenario, rounds: int, episodes: int, **where: Any) -> Prices:
    """An evolution strategy on the prices' logarithms, whose spread and steps shrink.

    A round tries its prices on the same episodes, and the next round on new ones, so that none is
    fitted. The result is the mean over the last third of the rounds.
    """
    rounds = number("rounds", rounds, COUNT)
    episodes = number("episodes", episodes, COUNT)
    generator = np.random.default_rng(0)
    idle = idle_prices(scenario)
    is_idle = np.isin(Prices._fields, idle)
    means = [np.log(_START)]
    with progress_bar("tuning", rounds) as show:
        for done in range(rounds):
            share_left = 1 - done / rounds
            spread = np.where(is_idle, 0, _LAST_SPREAD + _MORE_SPREAD_AT_FIRST * share_left**2)
            # Each step is tried both ways, so that luck in drawing them cancels.
            steps = spread * generator.standard_normal((_TRIALS // 2, len(spread)))
            tried = means[-1] + np.vstack([steps, -steps])
            options = [dict(zip(Prices._fields, np.exp(logs), strict=True)) for logs in tried]
            paid = _overheads("priced", options, scenario, done * episodes, episodes, where)
            elite = tried[np.argsort(paid)[:_ELITE]].mean(axis=0)
            pace = _LAST_PACE + _MORE_PACE_AT_FIRST * share_left
            means.append(means[-1] + pace * (elite - means[-1]))
            show(done + 1)
    last_third = means[-max(rounds // 3, 1) :]
    found = np.exp(np.mean(last_third, axis=0))
    prices = Prices._make(float(f"{price:.3g}") for price in found)
    return prices._replace(**{name: Prices._field_defaults[name] for name in idle})


def tune_rivals(scenario: Scenario, episodes: int, **where: Any) -> dict[str, dict[str, float]]:
    """For each rival that has an option, the best of a few values."""
    found = {}
    for name, (option, values) in _RIVALS.items():
        paid = _overheads(name, [{option: value} for value in values], scenario, 0, episodes, where)
        found[name] = {option: values[np.argmin(paid)]}
    return found


def _overheads(
    name: str, options: list[dict[str, Any]], scenario: Scenario, first: int, count: int, where: Any
) -> list[float]:
    """The policy's total overhead with each of the options, on the same validation episodes."""
    episodes = [Episode(scenario, FIRST_SEED + first + index) for index in range(count)]
    tasks = {
        str(index): partial(_overhead, name, tried, episodes) for index, tried in enumerate(options)
    }
    return [result["overhead"] for result in fan_out(tasks, **where).values()]


def _overhead(name: str, options: dict[str, Any], episodes: list[Episode]) -> dict[str, float]:
    scenario = episodes[0].scenario
    entrant = entrant_of(name, baselines.make(name, scenario, **options), scenario)
    played = entrant.play(episodes)
    charged = sum(getattr(tasks, "figures", {}).get("charged", 0) for tasks in played)
    return {"overhead": sum(tasks["overhead"].sum() for tasks in played) + charged}
