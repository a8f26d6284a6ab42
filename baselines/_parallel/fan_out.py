"""Running independent tasks on many cores or machines, keeping those that finish."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib

from baselines._terminal.progress import progress_bar
from mec_env._internal.support import Range, needing, number, read_arrays, write_arrays

_JOBS = Range("a whole number of at least 1, or -1 for every core", -1, 4096, whole=True)
_PATIENCE_S = 10
"""Our choice: a scheduler that has not answered by then is taken not to be there."""
Task = Callable[[], dict[str, Any]]


def fan_out(
    tasks: Mapping[str, Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    parts: Path | None = None,
    label: str | None = None,
) -> dict[str, dict[str, Any]]:
    """Each task's result under its key, in the order given.

    With `parts`, results are kept there as arrays and are not computed again, so the caller must
    first delete any that are out of date. With `label`, a progress bar is shown.
    """
    if number("jobs", jobs, _JOBS) == 0:
        raise ValueError(f"jobs takes {_JOBS.words}, not 0")
    done = {}
    if parts:
        done = {key: read_part(parts, key) for key in tasks if part_path(parts, key).exists()}
    calls = [joblib.delayed(_run)(key, task) for key, task in tasks.items() if key not in done]
    with _workers(jobs, scheduler), progress_bar(label, len(tasks), len(done)) as show:
        for key, result in joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls):
            if parts:
                write_arrays(part_path(parts, key), "part", result)
            done[key] = result
            show(len(done))
    return {key: done[key] for key in tasks}


def part_path(parts: Path, key: str) -> Path:
    return parts / f"{key}.npz"


def read_part(parts: Path, key: str) -> dict[str, Any]:
    return read_arrays(part_path(parts, key), "part")


def _run(key: str, task: Task) -> tuple[str, dict[str, Any]]:
    return key, task()


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        with joblib.parallel_config(backend="loky", n_jobs=jobs), warnings.catch_warnings():
            # joblib takes a worker that imports torch for one that leaks, and replaces it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            yield
        return
    with needing("cluster", "a Dask scheduler"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=_PATIENCE_S, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from error
    with client, joblib.parallel_config(backend="dask", client=client, n_jobs=-1):
        yield
