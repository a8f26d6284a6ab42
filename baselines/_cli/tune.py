"""`tune`."""

from typing import Any

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from baselines.benchmark._tuning import tune_prices


@click.command()
@options.scenario
@click.option("--rounds", default=24, help="Each tries 20 sets of prices.")
@click.option("--episodes", default=12, help="New validation episodes for each round.")
@options.workers
def tune(scenario: str | None, settings: list[str], **given: Any) -> None:
    """Tune the dynamic policy `priced` to a scenario, and print it as --policies takes it."""
    prices = tune_prices(scenario_from(scenario, settings, dynamic=True), **given)
    click.echo(":".join(["priced", *(f"{k}={price:g}" for k, price in prices._asdict().items())]))
