"""The flags that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from baselines._registry import ALL_NAMES

Decorator = Callable[[Any], Any]


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def policies(default: str | None = None, shown: str = "all but exact") -> Decorator:
    """`shown` says in the help what a command plays where this flag has no default."""
    help = (
        f"Saved runs' folders, or any of {', '.join(ALL_NAMES)}; with options as in "
        "search:moves=1000 or learned:samples=16."
    )
    if not default:
        help += f" By default {shown}."
    return click.option("--policies", type=words, default=default, metavar="A,B", help=help)


def out(default: str | None, help: str) -> Decorator:
    return click.option("--out", type=click.Path(), default=default, help=help)


def _all(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


settings = click.option(
    "--set", "settings", multiple=True, metavar="FIELD=VALUE", help="Override a field. Repeatable."
)
scenario = _all(click.option("--scenario", help="A preset, or a TOML or JSON file."), settings)
dynamic = click.option("--dynamic", is_flag=True, help="For MEC-HetNet-Dynamic-v0.")
seed = click.option("--seed", default=0, help="Picks the instances.")
workers = _all(
    click.option("--jobs", default=1, help="Processes on this machine; -1 for every core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
