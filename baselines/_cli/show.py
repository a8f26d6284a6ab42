"""`show`."""

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from baselines.benchmark._playing.submissions import need_episodes


@click.command()
@options.policies("jcorams,search")
@options.scenario
@options.dynamic
@click.option("--seed", default=0, help="Draws the instance that env.reset(seed=SEED) starts on.")
@options.out(None, "The picture, show.png: PNG, PDF or SVG. With --dynamic, the film show.gif.")
def show(
    policies: list[str],
    scenario: str | None,
    settings: list[str],
    dynamic: bool,
    seed: int,
    out: str | None,
) -> None:
    """Draw what policies do with one instance, or film one episode, side by side."""
    from baselines.benchmark._show import save_film, save_picture  # Matplotlib is slow to import.

    dynamic |= need_episodes(policies)
    chosen = scenario_from(scenario, settings, dynamic)
    if dynamic:
        out = out or "show.gif"
        save_film(policies, chosen, seed, out)
    else:
        out = out or "show.png"
        save_picture(policies, chosen, seed, out)
    click.echo(f"Saved {out}")
