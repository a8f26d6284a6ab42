"""`scenario`."""

from pathlib import Path

import click

from baselines._cli import options
from baselines._terminal.settings import scenario_from
from mec_env._internal.support import ALL_PRESETS, ALL_TASKS, as_toml, read_scenario


@click.command(epilog=f"Presets: {', '.join(ALL_PRESETS)}.")
@click.argument("name", default="default")
@options.settings
@options.dynamic
def scenario(name: str, settings: list[str], dynamic: bool) -> None:
    """Print a preset or a file as a TOML scenario to start from."""
    if name not in ALL_PRESETS and Path(name).expanduser().is_file():
        dynamic |= read_scenario(name).get("dynamics") is not None
    dynamic |= name in ALL_TASKS
    click.echo(as_toml(scenario_from(name, settings, dynamic).to_dict()), nl=False)
