"""A path loss of one's own, as a table that is linear in the logarithm of the distance."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array, kernel
from mec_env._files.columns import Column, table_source
from mec_env._files.layout import Form
from mec_env._files.table import content_of, read_table
from mec_env._frozen import FrozenTable

_LOSS = checks.Range("a loss in dB, from -50 to 1000", -50, 1000)
_COLUMNS = {
    "distance_m": Column("(distance|d)(m|metres|meters)", checks.POSITIVE, "possible"),
    "loss_db": Column("(path)?lossdb|pldb", _LOSS, "never"),
}
_FORM = Form("distances", _COLUMNS, [tuple(_COLUMNS)], "distance_m and loss_db")
_FARTHEST_M, _TOLERANCE_DB, _FINEST, _MOST_POINTS = 1e6, 0.01, 1.0001, 20_000


def checked_path_loss(given: Any, nearest_m: float) -> FrozenTable | None:
    """Rows at one distance count as their mean."""
    if given is None or isinstance(given, FrozenTable):
        return given
    given = _tabulated(given, min(nearest_m, 1.0)) if callable(given) else given
    words = "a function from metres to dB, or a table of distance_m and loss_db"
    source = table_source("path_loss", given, _COLUMNS, words)
    columns = read_table(content_of(source), source, _FORM).columns
    distance_m, rows = np.unique(columns["distance_m"], return_inverse=True)
    loss_db = np.bincount(rows, columns["loss_db"]) / np.bincount(rows)
    if len(distance_m) < 2 or not np.diff(np.log10(distance_m / 1000)).all():
        raise ValueError("path_loss needs at least two distances, all of which differ clearly")
    if loss_db[-1] <= 1:
        raise ValueError(
            f"path_loss is {loss_db[-1]:.3g} at {distance_m[-1]:g} m, but takes a loss in dB, "
            "which is positive; for a linear gain, give -10 * log10(gain)"
        )
    return FrozenTable({"distance_m": distance_m, "loss_db": loss_db})


def _tabulated(function: Callable[[float], Any], nearest_m: float) -> dict[str, list[float]]:
    """Halve each span until a straight line fits it, or it is so short as to hold a step."""

    def loss_db(metres: float) -> float:
        try:
            value = np.minimum(np.squeeze(function(metres)), _LOSS.high)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise ValueError(f"path_loss fails at {metres:g} m: {error}") from error
        return checks.number(f"path_loss at {metres:g} m", value, _LOSS)

    if loss_db(100.0) != loss_db(100.0):
        raise ValueError("path_loss is tabulated once, so it must not be random; use shadowing_db")
    grid = np.geomspace(nearest_m, _FARTHEST_M, round(40 * math.log10(_FARTHEST_M / nearest_m)))
    table, spans = (
        {metres: loss_db(metres) for metres in grid.tolist()},
        list(pairwise(grid.tolist())),
    )
    while spans:
        near, far = spans.pop()
        value = loss_db(middle := math.sqrt(near * far))
        if abs(value - (table[near] + table[far]) / 2) > _TOLERANCE_DB and far / near > _FINEST:
            table[middle] = value
            spans += [(near, middle), (middle, far)]
        if len(table) > _MOST_POINTS:
            raise ValueError(f"path_loss is too rough for {_MOST_POINTS:,} points; give a table")
    return {"distance_m": list(table), "loss_db": list(table.values())}


def knots_of(table: FrozenTable | None) -> Array:
    """(points, 3): decades of a kilometre, the loss, and its slope from there on."""
    if table is None:
        return np.zeros((0, 3))
    decades, loss_db = np.log10(table["distance_m"] / 1000), table["loss_db"]
    slopes = np.diff(loss_db) / np.diff(decades)
    return np.column_stack([decades, loss_db, np.append(slopes, max(slopes[-1], 0))])


@kernel
def tabled_loss_db(knots: Array, decades: float) -> float:
    """Nearer than the first distance the loss stays, and beyond the last it goes on rising."""
    low, count = np.uint64(0), np.uint64(len(knots))
    while count > 1:  # A search that has no branch to mispredict.
        half = count >> np.uint64(1)
        low, count = low + half * np.uint64(knots[low + half, 0] <= decades), count - half
    return knots[low, 1] + knots[low, 2] * max(decades - knots[low, 0], 0.0)
