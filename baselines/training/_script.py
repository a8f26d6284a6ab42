"""A training script from end to end: flags, seeds, the comparison and the learning curve."""

from collections.abc import Callable
from dataclasses import Field, fields
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from baselines._loading.runs import SETTINGS, seed_folders
from baselines._parallel.fan_out import fan_out
from baselines._parallel.torch_threads import one_thread
from baselines._terminal.errors import run_command
from baselines.benchmark import compare
from baselines.benchmark._compare import check_out
from baselines.benchmark._reporting.plots import plot_curves
from baselines.benchmark._reporting.statistics import mean_and_margin
from baselines.benchmark._reporting.tables import estimate
from baselines.training._run import Run
from baselines.training._settings import Settings
from mec_env._internal.support import read_json

Learn = Callable[[Run], None]
_RIVALS = ("local", "random", "jcorams", "greedy", "hjtora")
_DYNAMIC_RIVALS = ("local", "jcorams", "greedy", "priced")


def train(settings: Settings, learn: Learn, algorithm: str = "own") -> Any:
    """Call `learn(run)` for each seed, then compare the runs with the baselines.

    `learn` calls `fit`, `ppo` or `descend`, or runs a loop of its own within `run.saving`.
    `algorithm` is the name that the runs record, and may be any. It returns `Results`, or for the
    scenario "all" a `Leaderboard`.
    """
    on_all = settings.scenario == "all"
    check_out(settings.out, settings.scenario if on_all else None)
    # Every seed's folder is checked before any seed trains.
    runs = {f"seed-{seed}": Run(settings, seed, algorithm) for seed in settings.seeds}
    tasks = {
        name: partial(_train_seed, settings, run.seed, algorithm, learn)
        for name, run in runs.items()
    }
    where: dict[str, Any] = {"jobs": settings.jobs, "scheduler": settings.scheduler or None}
    label = None if where == {"jobs": 1, "scheduler": None} else "training seeds"
    done = fan_out(tasks, label=label, **where)
    first, out = next(iter(runs.values())), Path(settings.out)
    curves = {name: result["curve"] for name, result in done.items()}
    references = {name: first.validate(name) for name in ["jcorams", *["tuned"] * on_all]}
    title = "Geometric mean of the suite's tasks" if on_all else "Validation instances"
    plot_curves(curves, references, title, out / "learning-curve.png")
    rivals = ("jcorams",) if on_all else _DYNAMIC_RIVALS if first.dynamic else _RIVALS
    policies = {name: name for name in rivals} | {name: run.folder for name, run in runs.items()}
    problems: dict[str, Any] = {"suite" if on_all else "scenario": first.scenario}
    problems |= {"instances": settings.instances, "dynamic": first.dynamic}
    results = compare(policies, out=out, **problems, **where)

    click.echo(f"{results}\n")
    if not on_all:
        means = [results.policies[name]["overhead"].mean() for name in runs]
        overhead = estimate(*mean_and_margin(means), digits=3 if first.dynamic else 2)
        click.echo(f"Overhead across {len(runs)} training seed(s): {overhead}.")
    seconds = sum(curve[-1]["seconds"] for curve in curves.values())
    share = sum(result["environment_s"] for result in done.values()) / seconds
    click.echo(f"A seed trained for {seconds / len(runs):.0f} s", nl=False)
    click.echo(f", {share:.0%} of it in the environment." if share else ".")
    click.echo(f"Runs, results and learning-curve.png are in {out}")
    return results


def _train_seed(settings: Settings, seed: int, algorithm: str, learn: Learn) -> dict[str, Any]:
    run = Run(settings, seed, algorithm)
    if run.curve:
        click.echo(f"{run.folder} has {run.steps_done:,} of {settings.steps:,} steps.", err=True)
    if run.steps_done < settings.steps or run._learner:  # `fit` checks a finished run too.
        with one_thread():  # These networks are too small to gain from more.
            learn(run)
    if not run.curve:
        raise ValueError("learn saved nothing: it must call fit, or train within run.saving")
    return {"curve": run.curve, "environment_s": run.environment_s}


def run_script(settings: type[Settings], learn: Learn, algorithm: str | None = None) -> None:
    """`train`, with a flag for each field of the settings class, whose docstring is the help.

    Without `algorithm`, a field of that name says which it is, if there is one.
    """

    def run(**values: Any) -> None:
        chosen: Any = _settings_of(settings, values)
        train(chosen, learn, algorithm or getattr(chosen, "algorithm", "own"))

    helps = {each.name: each.metadata["help"] for each in fields(Settings)}  # For new defaults.
    has_dynamic = any(each.name == "dynamic" for each in fields(settings))
    command = click.Command(
        None,
        params=[_flag(each, helps.get(each.name), has_dynamic) for each in fields(settings)],
        callback=run,
        help=settings.__doc__,
        context_settings={"show_default": True, "help_option_names": ["-h", "--help"]},
    )
    run_command(command)


def _settings_of(kind: type[Settings], values: dict[str, Any]) -> Settings:
    source = click.get_current_context().get_parameter_source
    flags = {key: value for key, value in values.items() if source(key) != ParameterSource.DEFAULT}
    saved = {}
    if folders := seed_folders(Path(values["out"])):
        saved = kind.former_values | read_json(folders[0] / SETTINGS, "run")["settings"]
    return kind(**values | kind.defaults_for(flags, saved) | flags)


def _flag(field: Field, help: str | None, has_dynamic: bool) -> click.Option:
    name, default = field.name.replace("_", "-"), field.default
    help = field.metadata.get("help") or help
    if has_dynamic and (dynamic := field.metadata.get("dynamic")) is not None:
        help = f"{help} With --dynamic: {dynamic}."
    options: dict[str, Any] = {"default": default, "help": help}
    if isinstance(default, bool):
        return click.Option([f"--{name}/--no-{name}"], **options)
    if default == ():
        return click.Option([f"--{name}"], multiple=True, **options)
    if isinstance(default, tuple):
        options |= {"default": ",".join(map(str, default)), "type": _integers, "metavar": "N,N"}
    return click.Option([f"--{name}"], **options)


def _integers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in text.split(","))
    except ValueError:
        raise ValueError(f"it takes whole numbers between commas, not {text!r}") from None
