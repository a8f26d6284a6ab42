"""`speed`."""

import click

from baselines.benchmark._reporting.tables import table


@click.command()
@click.option("--quick", is_flag=True, help="Only the ratios, from fewer repeats.")
@click.option(
    "--script",
    type=click.Path(exists=True, dir_okay=False),
    help="Also find the environment's share of this training script's time.",
)
def speed(quick: bool, script: str | None) -> None:
    """Measure the simulator's speed as ratios, in one run. Keep the machine idle."""
    from baselines.benchmark._timing.speed import measure

    rows = [
        (row.name, row.shown(row.value), row.goal(), row.verdict())
        for row in measure(quick, script)
    ]
    click.echo(table(("measure", "value", "goal", ""), rows))
