"""Two accounts of one score: the simulator's, and the `info` that comes out of the wrappers."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any

_SCORES = ("mean_overhead", "overhead")
_ROUNDING = 1e-5
"""Our choice: a score that a wrapper has turned into a float32 still agrees."""
_disputes: ContextVar[list[float]] = ContextVar("disputes")


@contextmanager
def disputes() -> Iterator[list[float]]:
    """Yield a list. If the accounts differ meanwhile, it gets the first such score by each."""
    found: list[float] = []
    token = _disputes.set(found)
    try:
        yield found
    finally:
        _disputes.reset(token)


def hold_against(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> None:
    """Note a dispute if the two `info` give different scores, unless one is noted already."""
    found = _disputes.get([])
    for key in _SCORES:
        if found or key not in ours or not isinstance(theirs.get(key), Real):
            continue
        if not math.isclose(ours[key], theirs[key], rel_tol=_ROUNDING):
            found += [ours[key], float(theirs[key])]


def row_of(infos: Mapping[str, Any], row: int) -> dict[str, Any]:
    """One environment's scores, from the `info` of a Gymnasium vector."""
    scores = {}
    for part in (infos, infos.get("final_info", {})):
        for key in _SCORES:
            mask = part.get(f"_{key}")
            if key in part and (mask is None or mask[row]):
                scores[key] = part[key][row]
    return scores
