"""Finding the prices of `priced` for a scenario, on validation episodes."""

from functools import partial

import numpy as np

from baselines._parallel.fan_out import fan_out
from baselines._policies.dynamic.priced import Priced
from baselines._policies.dynamic.prices import Prices
from baselines._terminal.progress import progress_bar
from mec_env import Scenario
from mec_env._internal.environments import Episode
from mec_env._internal.kernels import Array
from mec_env._internal.support import COUNT, number

FIRST_SEED = 10**10 + 10**6
"""Neither training, its learning curves nor the benchmark uses the seeds from here."""
_TRIALS, _ELITE = 20, 6


def tune_prices(
    scenario: Scenario, rounds: int, episodes: int, jobs: int = 1, scheduler: str | None = None
) -> Prices:
    """The cross-entropy method on the prices' logarithms, from the default ones.

    A round tries its prices on the same episodes, and the next round on new ones, so that none is
    fitted. The result is the mean over the last third of the rounds.
    """
    rounds, episodes = number("rounds", rounds, COUNT), number("episodes", episodes, COUNT)
    generator, means = np.random.default_rng(0), [np.log(Prices())]
    spread = np.full(len(Prices._fields), 0.7)
    with progress_bar("tuning", rounds) as show:
        for done in range(rounds):
            first = FIRST_SEED + done * episodes
            played = [Episode(scenario, seed) for seed in range(first, first + episodes)]
            steps = spread * generator.standard_normal((_TRIALS // 2, len(spread)))
            tried = means[-1] + np.vstack([steps, -steps])
            tasks = {str(k): partial(_overhead, logs, played) for k, logs in enumerate(tried)}
            results = fan_out(tasks, jobs=jobs, scheduler=scheduler).values()
            elite = tried[np.argsort([result["overhead"] for result in results])[:_ELITE]]
            scatter = np.sqrt(np.square(elite - means[-1]).mean(axis=0))
            spread = np.clip(0.7 * spread + 0.3 * scatter, 0.1, 1.0)
            means.append(elite.mean(axis=0))
            show(done + 1)
    found = np.exp(np.mean(means[-max(rounds // 3, 1) :], axis=0))
    prices = Prices._make(float(f"{price:.3g}") for price in found)
    # Without batteries this price does nothing, and has only drifted.
    return (
        prices
        if scenario.dynamics["battery_j"] is not None
        else prices._replace(energy=Prices().energy)
    )


def _overhead(logs: Array, episodes: list[Episode]) -> dict[str, float]:
    played = Priced(**dict(zip(Prices._fields, np.exp(logs), strict=True))).play(episodes)
    return {"overhead": sum(tasks["overhead"].sum() for tasks in played)}
