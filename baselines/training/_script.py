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
from baselines.benchmark import Leaderboard, Results, compare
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


def train(settings: Settings, learn: Learn, algorithm: str = "own") -> Results | Leaderboard:
    """Train each seed, and then compare the runs with the baselines.

    It prints the table, and saves the runs, the results and a plot of the learning curves in
    `settings.out`. Runs that are there already are resumed.

    Args:
        settings: A `Settings`, or an object of your subclass.
        learn: A function that is given each seed's `Run`. It calls `fit`, `ppo` or `descend`, or
            runs a loop of its own within `run.saving`.
        algorithm: The name that the runs record. It may be any.

    Returns:
        `Results`, with a row `seed-<k>` for each run; or for the scenario "all" a `Leaderboard`.

    Example:
        >>> from baselines.training import Settings, train
        >>> def never_offload(instance):
        ...     return [0] * instance.num_users
        >>> def learn(run):
        ...     with run.saving(never_offload) as reached:
        ...         reached(run.settings.steps)  # A real loop calls this after each update.
        >>> settings = Settings(out="runs/idle", scenario="small", instances=2)
        >>> results = train(settings, learn)
        policy ...
        >>> results.summary()["seed-0"]["share_offloaded"]
        0.0
    """
    on_all = settings.scenario == "all"
    out = Path(settings.out)
    check_out(settings.out, "all" if on_all else None)
    # Every seed's folder is checked before any seed trains.
    runs = {f"seed-{seed}": Run(settings, seed, algorithm) for seed in settings.seeds}
    first = next(iter(runs.values()))

    tasks = {
        name: partial(_train_seed, settings, run.seed, algorithm, learn)
        for name, run in runs.items()
    }
    scheduler = settings.scheduler or None
    alone = settings.jobs == 1 and scheduler is None  # Then each seed shows a bar of its own.
    label = None if alone else "training seeds"
    trained = fan_out(tasks, jobs=settings.jobs, scheduler=scheduler, label=label)

    curves = {name: result["curve"] for name, result in trained.items()}
    references = {"jcorams": first.validate("jcorams")}
    if on_all:
        references["tuned"] = first.validate("tuned")
    title = "Geometric mean of the suite's tasks" if on_all else "Validation instances"
    plot_curves(curves, references, title, out / "learning-curve.png")

    results = _compare_with_rivals(settings, runs)
    click.echo(f"{results}\n")
    if isinstance(results, Results):
        means = [results.policies[name]["overhead"].mean() for name in runs]
        overhead = estimate(*mean_and_margin(means), digits=3 if first.dynamic else 2)
        click.echo(f"Overhead across {len(runs)} training seed(s): {overhead}.")
    click.echo(_time_taken(list(trained.values())))
    click.echo(f"Runs, results and learning-curve.png are in {out}")
    return results


def _compare_with_rivals(settings: Settings, runs: dict[str, Run]) -> Results | Leaderboard:
    first = next(iter(runs.values()))
    folders = {name: run.folder for name, run in runs.items()}
    options: dict[str, Any] = {
        "instances": settings.instances,
        "dynamic": first.dynamic,
        "jobs": settings.jobs,
        "scheduler": settings.scheduler or None,
        "out": Path(settings.out),
    }
    if settings.scenario == "all":
        return compare({"jcorams": "jcorams", **folders}, suite="all", **options)
    rivals = {name: name for name in (_DYNAMIC_RIVALS if first.dynamic else _RIVALS)}
    return compare({**rivals, **folders}, first.scenario, **options)


def _time_taken(trained: list[dict[str, Any]]) -> str:
    seconds = sum(seed["curve"][-1]["seconds"] for seed in trained)
    share = sum(seed["environment_s"] for seed in trained) / seconds
    sentence = f"A seed trained for {seconds / len(trained):.0f} s"
    return f"{sentence}, {share:.0%} of it in the environment." if share else f"{sentence}."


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
    """Make a command of a training script: read its flags, and call `train`.

    Each field of the settings class becomes a flag, and the class's docstring is the help. Bad
    input ends the process with one line and status 2.

    Args:
        settings: `Settings` or your subclass of it, not an object.
        learn: As for `train`.
        algorithm: The name that the runs record. Without it, a field of this name gives that, if
            there is one.

    Example:
        >>> from dataclasses import dataclass
        >>> from unittest.mock import patch
        >>> from baselines.training import Settings, run_script, setting
        >>> @dataclass(frozen=True)
        ... class Mine(Settings):
        ...     width: int = setting(64, "Units in a layer.")
        >>> def learn(run): ...
        >>> with patch("sys.argv", ["mine.py", "--help"]):  # As if typed in a terminal.
        ...     run_script(Mine, learn)
        Usage: ...
          --width INTEGER  Units in a layer.  [default: 64]
        ...
    """

    def run(**values: Any) -> None:
        chosen: Any = _settings_of(settings, values)
        train(chosen, learn, algorithm or getattr(chosen, "algorithm", "own"))

    # A subclass that only gives a field a new default keeps the field's help.
    helps = {field.name: field.metadata["help"] for field in fields(Settings)}
    has_dynamic = any(field.name == "dynamic" for field in fields(settings))
    command = click.Command(
        None,
        params=[_flag(field, helps.get(field.name), has_dynamic) for field in fields(settings)],
        callback=run,
        help=settings.__doc__,
        context_settings={"show_default": True, "help_option_names": ["-h", "--help"]},
    )
    run_command(command)


def _settings_of(kind: type[Settings], values: dict[str, Any]) -> Settings:
    """The flags that were typed, over the defaults, which may depend on them and on saved runs."""
    source = click.get_current_context().get_parameter_source
    flags = {key: value for key, value in values.items() if source(key) != ParameterSource.DEFAULT}
    saved = {}
    folders = seed_folders(Path(values["out"]))
    if folders:
        saved = kind.former_values | read_json(folders[0] / SETTINGS, "run")["settings"]
    return kind(**values | kind.defaults_for(flags, saved) | flags)


def _flag(field: Field, help: str | None, has_dynamic: bool) -> click.Option:
    name = field.name.replace("_", "-")
    default = field.default
    help = field.metadata.get("help") or help
    dynamic_default = field.metadata.get("dynamic")
    if has_dynamic and dynamic_default is not None:
        help = f"{help} With --dynamic: {dynamic_default}."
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
