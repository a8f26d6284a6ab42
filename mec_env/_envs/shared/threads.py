"""Running a kernel over a batch on several threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits its parent's pool without the threads."""
    return ThreadPoolExecutor(thread_name_prefix="mec-hetnet")


def run_split(kernel: Callable[..., None], count: int, threads: int, *arguments: Any) -> None:
    """Call `kernel(start, stop, *arguments)` on `threads` slices of `range(count)` at once.

    Kernels release the GIL. Numba's own `prange` is not used: its OpenMP layer aborts after a fork.
    """
    if threads == 1:
        kernel(0, count, *arguments)
        return
    pool = _pool(os.getpid())
    cuts = [count * part // threads for part in range(threads + 1)]
    # The calling thread takes the first slice itself.
    others = [
        pool.submit(kernel, cuts[part], cuts[part + 1], *arguments) for part in range(1, threads)
    ]
    try:
        kernel(0, cuts[1], *arguments)
    finally:
        wait(others)
    for other in others:
        other.result()  # It raises what that thread raised.
