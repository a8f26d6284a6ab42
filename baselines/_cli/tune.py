"""`tune`."""

from typing import Any

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from baselines.benchmark._tune import tune_prices, tune_rivals


@click.command()
@options.scenario
@click.option("--rounds", default=24, help="Each tries 20 sets of prices.")
@click.option("--episodes", default=12, help="New validation episodes for each round.")
@click.option("--rivals", is_flag=True, help="Also tune jcorams, nearest, least_loaded, lyapunov.")
@options.workers
def tune(
    scenario: str | None, settings: list[str], rounds: int, rivals: bool, **given: Any
) -> None:
    """Tune the dynamic policy `priced` to a scenario, and print it as --policies takes it."""
    chosen = scenario_from(scenario, settings, dynamic=True)
    found = {"priced": tune_prices(chosen, rounds, **given)._asdict()}
    if rivals:
        found |= tune_rivals(chosen, **given)
    click.echo(",".join(_as_typed(name, best) for name, best in found.items()))


def _as_typed(name: str, chosen: dict[str, float]) -> str:
    """A policy with its options, as in `lyapunov:v=0.5`."""
    return name + "".join(f":{option}={value:g}" for option, value in chosen.items())
