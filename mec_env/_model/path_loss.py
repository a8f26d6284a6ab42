"""A path loss of one's own, as a table that is linear in the logarithm of the distance."""

import math
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array, kernel
from mec_env._files.columns import Column, table_source, take_options
from mec_env._files.layout import Form
from mec_env._files.table import content_of, read_table
from mec_env._frozen import FrozenTable

_LOSS = checks.Range("a loss in dB, from -50 to 1000", -50, 1000)
_DISTANCE = checks.Range("a distance from 1e-12 to 1e12 m", 1e-12, 1e12)
_COLUMNS = {
    "distance_m": Column("(distance|d)(m|metres|meters)", _DISTANCE, "possible"),
    "loss_db": Column("(path)?lossdb|pldb", _LOSS, "never"),
}
_FORM = Form("distances", _COLUMNS, [tuple(_COLUMNS)], "distance_m and loss_db")

# How a function becomes a table. These are our choice: no model of a channel is as exact as that.
_FARTHEST_M = 1e6
_FIRST_POINTS_A_DECADE = 40
_TOLERANCE_DB = 0.01
_FINEST = 1.0001
"""The ratio of two distances between which nothing more is looked for."""
_MOST_POINTS = 20_000

_SCATTER_DB = 1.0
"""Our choice: a loss that falls by more with the distance suggests raw measurements."""
_STEEPEST_DB = checks.RANGES["path_loss_slope_db"].high


def checked_path_loss(given: Any, nearest_m: float) -> FrozenTable | None:
    """A function or rows, as a table of `distance_m` and `loss_db`.

    Rows at one distance count as their mean.
    """
    if given is None or isinstance(given, FrozenTable):
        return given
    if callable(given):
        given = _tabulated(given, min(nearest_m, 1.0))
    given, options = take_options(given, "fit")
    fits = checks.flag("path_loss: fit", options.get("fit", False))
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
    if fits:
        line = np.polynomial.Polynomial.fit(np.log10(distance_m)[rows], columns["loss_db"], 1)
        distance_m = distance_m[[0, -1]]
        loss_db = checks.numbers("path_loss, as fitted,", line(np.log10(distance_m)), _LOSS)
    table = FrozenTable({"distance_m": distance_m, "loss_db": loss_db})
    if doubt := _doubt(distance_m, loss_db):
        table.options = {"fit": False} if options else {}
        if not options:
            warnings.warn(
                f"path_loss {doubt}. If its rows are measurements, fit a line to them with "
                '{"file": ..., "fit": true}; if they are the curve that you want, "fit": false',
                stacklevel=3,
            )
    return table


def _doubt(distance_m: Array, loss_db: Array) -> str | None:
    """A sign that the rows are scattered around a curve, and are not the curve."""
    if distance_m[-1] == _FARTHEST_M:  # It is a function's table.
        return None
    falls_db = np.maximum.accumulate(loss_db) - loss_db
    if falls_db.max() > _SCATTER_DB:
        return f"falls by {falls_db.max():.3g} dB on the way to {distance_m[falls_db.argmax()]:g} m"
    slope_db = (loss_db[-1] - loss_db[-2]) / np.diff(np.log10(distance_m[-2:] / 1000))[0]
    if slope_db > _STEEPEST_DB:
        return f"rises by {slope_db:,.0f} dB a decade beyond {distance_m[-1]:g} m"
    return None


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
    decades = math.log10(_FARTHEST_M / nearest_m)
    grid = np.geomspace(nearest_m, _FARTHEST_M, round(_FIRST_POINTS_A_DECADE * decades))
    table = {metres: loss_db(metres) for metres in grid.tolist()}
    spans = list(pairwise(grid.tolist()))
    while spans:
        near, far = spans.pop()
        middle = math.sqrt(near * far)
        value = loss_db(middle)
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
    decades = np.log10(table["distance_m"] / 1000)
    loss_db = table["loss_db"]
    slopes = np.diff(loss_db) / np.diff(decades)
    knots = np.column_stack([decades, loss_db, np.append(slopes, max(slopes[-1], 0))])
    if slopes[-1] <= _TOLERANCE_DB:
        return knots
    # It stops rising at the highest loss, for a gain of 0 would be divided by.
    end = decades[-1] + (_LOSS.high - loss_db[-1]) / slopes[-1]
    return np.vstack([knots, [end, _LOSS.high, 0]])


@kernel
def tabled_loss_db(knots: Array, decades: float) -> float:
    """Nearer than the first distance the loss stays, and beyond the last it goes on rising."""
    low, count = np.uint64(0), np.uint64(len(knots))
    while count > 1:  # A search that has no branch to mispredict.
        half = count >> np.uint64(1)
        low, count = low + half * np.uint64(knots[low + half, 0] <= decades), count - half
    return knots[low, 1] + knots[low, 2] * max(decades - knots[low, 0], 0.0)
