"""Deciding whether the parts that an interrupted run left behind may be used again.

Nobody can tell from a policy or an extension whether its code has been edited since: the edit may
be in any helper or constant that it uses. So we try it, by playing one stored instance again.
"""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from baselines._parallel.fan_out import part_path, read_part
from baselines.benchmark._playing.measuring import DISPUTES
from mec_env._internal.kernels import Array
from mec_env._internal.support import PathLike

Measures = Mapping[str, Array]
_ROUNDING = 1e-9
"""Numbers that differ by a smaller share of their size count as the same."""
_NOT_SCORES = ("decision_s", DISPUTES)


def parts_folder(out: PathLike) -> Path:
    return Path(out) / ".parts"


def forget_parts(out: PathLike) -> None:
    shutil.rmtree(parts_folder(out), ignore_errors=True)


def drop_stale_parts(
    folder: Path, stem: str, replays: Mapping[str, Callable[[], Measures]]
) -> None:
    """Delete one entrant's stored parts, unless the first of them still comes out the same.

    Args:
        folder: Where all parts are stored.
        stem: How the keys of this entrant's parts begin.
        replays: For the key of each part that this run needs, a function that plays the first
            instance of that part.
    """
    stored = set(folder.glob(f"{stem}-*"))
    needed = [key for key in replays if part_path(folder, key) in stored]
    kept = set()
    if needed and _begins_with(read_part(folder, needed[0]), replays[needed[0]]()):
        kept = {part_path(folder, key) for key in needed}
    # Parts that this run does not need go too. A later run could not tell how old they are.
    for path in stored - kept:
        path.unlink()


def _begins_with(part: Measures, first_instance: Measures) -> bool:
    """Whether every figure of the instance, and of each of its tasks, is as the part has it."""
    if part.keys() != first_instance.keys():
        return False
    for key, now in first_instance.items():
        if key not in _NOT_SCORES and not _are_same(part[key][: len(now)], now):
            return False
    return True


def _are_same(then: Array, now: Array) -> bool:
    if then.shape == now.shape and now.dtype.kind == "f":
        return np.allclose(then, now, rtol=_ROUNDING, atol=0, equal_nan=True)
    return np.array_equal(then, now)
