"""`sweep` and `reproduce`."""

import json
from typing import Any

import click

from baselines import benchmark
from baselines._cli import options
from baselines._terminal.settings import parse_value, scenario_from
from baselines.benchmark._paper import EXPERIMENTS
from baselines.benchmark._playing.submissions import need_episodes

_STATIC = "local,jcorams,greedy,hjtora"
_DYNAMIC = "jcorams,greedy,priced,rl"
_instances = click.option("--instances", default=100, help="How many at each value.")


@click.command(context_settings={"ignore_unknown_options": True})  # So that -100 is a value.
@click.argument("field")
@click.argument("values")
@options.policies(shown=f"{_STATIC}; with --dynamic, {_DYNAMIC}")
@options.scenario
@options.dynamic
@_instances
@options.seed
@options.out("results/sweep", "The folder for CSV, JSON, PNG and PDF.")
@options.workers
def sweep(field: str, values: str, scenario: str | None, settings: list[str], **given: Any) -> None:
    """Compare policies at each of the VALUES of a scenario FIELD, as in: num_users 10,20,30."""
    try:
        parsed = json.loads(f"[{values}]")
    except ValueError:
        parsed = [parse_value(word) for word in options.words(values)]
    given["dynamic"] |= need_episodes(given["policies"])
    if given["policies"] is None:
        given["policies"] = options.words(_DYNAMIC if given["dynamic"] else _STATIC)
    if scenario or settings:
        given["scenario"] = scenario_from(scenario, settings, given["dynamic"])
    click.echo(benchmark.sweep(field, parsed, **given))
    click.echo(f"\nMean overhead with 95% intervals. Figures and data are in {given['out']}")


@click.command()
@_instances
@options.seed
@options.out("results/paper", "The folder for CSV, JSON, PNG and PDF.")
@options.workers
def reproduce(**given: Any) -> None:
    """Rerun every experiment of the paper's simulation section."""
    for experiment in EXPERIMENTS:
        click.echo(f"{benchmark.sweep(**experiment.arguments(), **given)}\n")
    click.echo(f"Mean overhead with 95% intervals. Figures and data are in {given['out']}")
