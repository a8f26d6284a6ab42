"""Compiling an entry once, however many processes want it, and saying so at a terminal."""

import gc
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from mec_env._compiling.cache import Cache, NotCachedError, looking

ENTRIES: set[Any] = set()
_patience_s = 60.0
"""How long to wait for a lock, whose owner may be dead. Compiling twice does no harm."""
_turn = threading.RLock()
_NOTICE = "Compiling kernels. This happens once: later runs reuse them."
_told: set[str] = set()


def is_cached(call: Callable[[], Any]) -> bool:
    """Make the call, but give up at the first entry that it would have to compile."""
    token = looking.set(True)
    try:
        call()
    except NotCachedError:
        return False
    finally:
        looking.reset(token)
    return True


def once(dispatcher: Any) -> Any:
    """Whoever finds the entry being compiled waits, and then reads it from the cache."""
    load_or_compile = dispatcher.compile

    def compile(signature: Any) -> Any:
        if looking.get() or is_cached(lambda: load_or_compile(signature)):
            return load_or_compile(signature)
        module = dispatcher.py_func.__module__.split(".")
        tell("/".join(word.lstrip("_") for word in module[-2:]))
        with _turn, _locked(dispatcher), _without_collector():
            return load_or_compile(signature)

    dispatcher.compile = compile
    dispatcher._cache = Cache(dispatcher)
    ENTRIES.add(dispatcher)
    return dispatcher


@contextmanager
def _locked(dispatcher: Any) -> Iterator[None]:
    global _patience_s
    from filelock import FileLock, Timeout

    path = dispatcher._cache.cache_path / f"{dispatcher.__name__}.lock"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # Some network drives have no locks.
            try:
                stack.enter_context(FileLock(path, timeout=_patience_s))
            except Timeout:
                _patience_s = 0  # The other entries' locks may be as dead.
        yield


@contextmanager
def _without_collector() -> Iterator[None]:
    """It would scan Numba's many small objects again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def tell(what: str) -> None:
    """At a terminal: why the run is slow, once, and then what is being compiled."""
    at_terminal = sys.__stderr__ is not None and sys.__stderr__.isatty()
    if at_terminal and multiprocessing.parent_process() is None:
        for line in (_NOTICE, f"  {what}"):
            if line not in _told:
                _told.add(line)
                print(line, file=sys.stderr)
