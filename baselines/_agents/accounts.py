"""Two accounts of one score: the simulator's, and the `info` that comes out of the wrappers."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any

_SCORES = ("mean_overhead", "overhead")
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
    found = _disputes.get([])
    for key in _SCORES:
        is_in_both = key in ours and isinstance(theirs.get(key), Real)
        if is_in_both and not found and not math.isclose(ours[key], theirs[key], rel_tol=1e-5):
            found += [ours[key], float(theirs[key])]


def row_of(infos: Mapping[str, Any], row: int) -> dict[str, Any]:
    """One environment's scores, from the `info` of a Gymnasium vector."""
    return {
        key: part[key][row]
        for part in (infos, infos.get("final_info", {}))
        for key in _SCORES
        if key in part and (f"_{key}" not in part or part[f"_{key}"][row])
    }
