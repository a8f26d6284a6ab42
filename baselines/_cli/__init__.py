"""The `mec-hetnet` command."""

from collections.abc import Sequence

import click

from baselines._cli import compare, compile, scenario, show, speed, sweep, tune
from baselines._terminal.errors import run_command
from mec_env import __version__


@click.group(
    commands=[
        compare.compare,
        compare.rebuild_suite,
        sweep.sweep,
        sweep.reproduce,
        scenario.scenario,
        show.show,
        tune.tune,
        speed.speed,
        compile.compile_all,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="mec-hetnet")
def _group() -> None:
    """Benchmark computation-offloading policies in a multi-server MEC network."""


def main(arguments: Sequence[str] | None = None) -> None:
    run_command(_group, arguments)
