"""Saving and loading the rows of results: one for each task, or for each user."""

import warnings
import zlib
from pathlib import Path

import numpy as np

from baselines.benchmark._reporting.csv import write_columns
from mec_env._internal.kernels import Array
from mec_env._internal.support import read_arrays, write_arrays

Rows = dict[str, dict[str, Array]]


def save_rows(rows: Rows | None, folder: Path) -> int | None:
    """Return the checksum by which `load_rows` knows that they belong to the results."""
    from baselines.benchmark._reporting.plots import plot_distributions

    if rows is None:
        return None
    names = list(rows)
    columns = {key: np.hstack([rows[name][key] for name in names]) for key in rows[names[0]]}
    policy = np.repeat(np.arange(len(names)), [len(rows[name]["user"]) for name in names])
    write_arrays(folder / "rows.npz", "rows", {"policy": policy} | columns)
    write_columns(folder / _table_of(rows), {"policy": np.array(names, object)[policy]} | columns)
    plot_distributions(rows, folder / "distributions.png")
    return zlib.crc32(columns["overhead"].data)


def forget_other_rows(rows: Rows | None, folder: Path) -> None:
    """Delete the files that earlier results had for their rows, and that these did not replace."""
    stale = ["tasks.csv", "users.csv"]
    if rows:
        stale.remove(_table_of(rows))
    else:
        stale += ["rows.npz", "distributions.png", "distributions.pdf"]
    for name in stale:
        (folder / name).unlink(missing_ok=True)


def _table_of(rows: Rows) -> str:
    return "tasks.csv" if "failed" in next(iter(rows.values())) else "users.csv"


def load_rows(folder: Path, names: list[str], checksum: int | None) -> Rows | None:
    if checksum is None:
        return None
    columns = read_arrays(folder / "rows.npz", "rows") if (folder / "rows.npz").exists() else {}
    if not columns or zlib.crc32(columns["overhead"].data) != checksum:
        warnings.warn(
            f"{folder} lacks the rows.npz of these results: they have no rows", stacklevel=3
        )
        return None
    policy = columns.pop("policy")
    return {
        name: {key: column[policy == index] for key, column in columns.items()}
        for index, name in enumerate(names)
    }
