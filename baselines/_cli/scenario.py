"""`scenario`."""

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from mec_env import Scenario
from mec_env._internal.support import PRESETS, as_toml


@click.command(epilog=f"Presets: {', '.join(PRESETS)}.")
@click.argument("name", default="default")
@options.settings
@options.dynamic
def scenario(name: str, settings: list[str], dynamic: bool) -> None:
    """Print a preset or a file as a TOML scenario to start from."""
    dynamic |= Scenario.load(name).dynamics is not None
    click.echo(as_toml(scenario_from(name, settings, dynamic).to_dict()), nl=False)
