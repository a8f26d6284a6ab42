"""`scenario`."""

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from mec_env._internal.support import PRESETS, as_toml


@click.command(epilog=f"Presets: {', '.join(PRESETS)}.")
@click.argument("name", default="default")
@options.settings
def scenario(name: str, settings: list[str]) -> None:
    """Print a preset or a file as a TOML scenario to start from."""
    click.echo(as_toml(scenario_from(name, settings).to_dict()), nl=False)
