"""`show`."""

import click

from baselines._cli import options
from baselines._policies.base import links_and_caps
from baselines._terminal.settings import scenario_from
from baselines.benchmark._playing.entrants import entrants_of, need_episodes
from mec_env import evaluate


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
    from baselines.benchmark._show import save_film
    from mec_env._internal.pictures import draw, save_figure

    dynamic |= need_episodes(policies)
    drawn, entrants = scenario_from(scenario, settings, dynamic), entrants_of(policies, dynamic)
    if dynamic:
        save_film(entrants, drawn, seed, out := out or "show.gif")
    else:
        instance = drawn.sample(seed)
        decisions = {name: links_and_caps(one.decide(instance)) for name, one in entrants.items()}
        outcomes = {name: evaluate(instance, *decision) for name, decision in decisions.items()}
        save_figure(draw(instance, outcomes), out := out or "show.png")
    click.echo(f"Saved {out}")
