"""How commands and scripts end: bad input is one line and status 2, never a traceback."""

import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

_BAD_INPUT = 2
_INTERRUPTED = 130
"""The status by which shells report Ctrl-C: 128 plus the number of its signal."""


def run_command(command: click.Command, arguments: Sequence[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            command.main(arguments, standalone_mode=False)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
        except click.ClickException as error:
            _fail(error.format_message())
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except (ValueError, ModuleNotFoundError) as error:
            _fail(str(error))
        except click.Abort:
            click.echo(
                "Interrupted. What was saved under --out resumes with the same command.", err=True
            )
            sys.exit(_INTERRUPTED)


def _fail(message: str) -> NoReturn:
    message = re.sub(r"unexpected keyword argument '.*?': ", "", message)  # Nobody typed one.
    click.echo(f"error: {' '.join(message.split())}", err=True)
    sys.exit(_BAD_INPUT)


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    click.echo(f"warning: {message}", err=True)
