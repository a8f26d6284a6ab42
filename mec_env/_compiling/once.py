"""Telling whoever waits at a terminal why the first run is slow."""

import multiprocessing
import sys
from typing import Any

from numba.core import event

_watched: set[Any] = set()


def watched(dispatcher: Any) -> Any:
    """The notice appears if this function is the first that is not found in the cache."""
    _watched.add(dispatcher)
    return dispatcher


class _Notice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        if self.given or started.data["dispatcher"] not in _watched:
            return
        self.given = True
        at_terminal = sys.__stderr__ is not None and sys.__stderr__.isatty()
        if at_terminal and multiprocessing.current_process().name == "MainProcess":
            print("Compiling kernels. This happens once: later runs reuse them.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
