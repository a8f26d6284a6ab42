"""`compare` and `rebuild-suite`."""

import json
from pathlib import Path
from typing import Any

import click

from baselines import benchmark
from baselines._cli import options
from baselines._terminal.settings import scenario_from
from baselines.benchmark import _repeat
from baselines.benchmark._playing import static_suites
from baselines.benchmark._playing.submissions import need_episodes
from baselines.benchmark._reporting.folders import BOARD
from mec_env._internal.support import EXTENDED, TASKS, load_instances


@click.command()
@options.policies()
@options.scenario
@options.dynamic
@click.option(
    "--instances", type=int, help="How many, or how many episodes: 100, or the whole suite."
)
@options.seed
@click.option(
    "--suite",
    help=f"A frozen suite: {', '.join(static_suites.SIZES)}; dynamic: {', '.join(TASKS)}, or all "
    f"of these; with extensions: {', '.join(EXTENDED)}, or extended for these.",
)
@click.option(
    "--load", metavar="PATH", help="Your own instances: an .npz, .npy or .mat file, or a folder."
)
@click.option("--repeat", metavar="PATH", help="Run again what these saved results record.")
@click.option("--per-user", is_flag=True, help="With --out, also save a row for each user.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
@options.out(None, "Save JSON, CSV and a plot in this folder. An interrupted run resumes from it.")
@options.workers
def compare(
    scenario: str | None,
    settings: list[str],
    load: str | None,
    repeat: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Run policies on the same instances and print how they did."""
    if not (given["suite"] or load or repeat):
        given["dynamic"] |= need_episodes(given["policies"])
    given["scenario"] = None
    if scenario or settings:
        given["scenario"] = scenario_from(scenario, settings, given["dynamic"])
    if load:
        given["instances"] = load_instances(load, given["instances"])
    results = _repeated(repeat, given) if repeat else benchmark.compare(**given)
    click.echo(json.dumps(results.to_dict(), indent=2) if as_json else results)


def _repeated(path: str, given: dict[str, Any]) -> benchmark.Results:
    if given["seed"] or any(given[name] is not None for name in ("scenario", "suite", "instances")):
        raise ValueError("--repeat sets the scenario, suite, seed and instances: leave those out")
    if (Path(path) / BOARD).exists():
        raise ValueError(f"--repeat takes one task's results, such as {Path(path) / 'steady'}")
    saved = benchmark.Results.load(path)
    if not (saved.scenario or saved.suite):
        raise ValueError(f"{path} was run on instances of your own: pass them with --load")
    if given["dynamic"] and not (saved.scenario and saved.scenario.dynamics):
        raise ValueError(f"{path} records a static comparison: leave out --dynamic")
    kept = ("policies", "per_user", "out", "jobs", "scheduler")
    return _repeat.repeat(saved, **{name: given[name] for name in kept})


@click.command()
@click.argument("names", nargs=-1)
@click.option("--instances", type=int, help="Only the first so many.")
@options.out("results/suites", "The folder for NAME.npz. An interrupted run resumes from it.")
@options.workers
def rebuild_suite(names: tuple[str, ...], out: str, **given: Any) -> None:
    """Draw, solve and bound the frozen suites anew; by default all of them."""
    for name in names or static_suites.SIZES:
        path = static_suites.rebuild_suite(name, Path(out), **given)
        suite = benchmark.load_suite(path)
        gap = (suite.best_overhead / suite.bound - 1).mean()
        click.echo(f"{path}: the best known is {gap:.2%} above the bound on average")
