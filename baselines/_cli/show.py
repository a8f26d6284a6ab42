"""`show`."""

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from baselines.benchmark._entrants import entrants_of


@click.command()
@options.policies("jcorams,search")
@options.scenario
@click.option("--seed", default=0, help="Draws the instance that env.reset(seed=SEED) starts on.")
@options.out("show.png", "The picture: PNG, PDF or SVG.")
def show(
    policies: list[str], scenario: str | None, settings: list[str], seed: int, out: str
) -> None:
    """Draw what policies do with one instance, side by side."""
    from mec_env._internal.pictures import draw, save_figure

    instance = scenario_from(scenario, settings).sample(seed)
    actions = {name: policy.decide(instance) for name, policy in entrants_of(policies).items()}
    save_figure(draw(instance, actions), out)
    click.echo(f"Saved {out}")
