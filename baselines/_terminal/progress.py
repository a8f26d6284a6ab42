"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress


@contextmanager
def progress_bar(label: str | None, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how much is done. It draws on stderr, if that is a terminal."""
    console = Console(stderr=True)
    hidden = label is None or not (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label or ""), total=total, completed=done)
        yield lambda completed: bar.update(task, completed=completed)
