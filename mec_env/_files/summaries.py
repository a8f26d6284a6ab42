"""A spreadsheet's last row may hold totals or means, which would pass for data."""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from mec_env._compiling import Array

_MARK = re.compile(r"((grand |sub)?totals?|sum|average|mean):?", re.IGNORECASE)
_MAY_BE_NAMES = ("total", "totals", "sum", "average", "mean")
"""The marks that a label or a node may well be called."""
_ROUNDING = 0.005
"""A spreadsheet may write a summary with only three digits."""
_REMEDY = "delete that row, or if it is data, move it up"


def summary_mark(cells: Sequence[str]) -> str | None:
    """The first cell with a word such as Total."""
    for cell in cells:
        if _MARK.fullmatch(cell.strip()):
            return cell
    return None


def may_be_name(mark: str) -> bool:
    return mark.strip().lower() in _MAY_BE_NAMES


def summary_error(where: str, mark: str) -> ValueError:
    return ValueError(f"{where}: {mark!r} marks a summary; {_REMEDY}")


def check_last_row(
    where: str, mark: str, columns: Mapping[str, Array], labels: Mapping[str, list[str]]
) -> None:
    """In a table of named rows, the last has a mark that may be a name. Its numbers tell which.

    `labels` has the texts of each column that holds indices into them.
    """
    is_data = np.ones(len(next(iter(columns.values()))), bool)
    is_data[-1] = False
    for name, texts in labels.items():
        marked = [code for code, text in enumerate(texts) if _MARK.fullmatch(text)]
        is_data &= ~np.isin(columns[name], marked)

    verdicts = []
    for name, values in columns.items():
        if name not in labels:
            verdicts.append(_sums_up(values[-1], values[is_data]))
    fitting = verdicts.count(True)
    differing = verdicts.count(False)
    if fitting and not differing:
        raise summary_error(where, mark)
    if fitting and fitting >= differing:
        warnings.warn(
            f"{where}: {mark!r} is read as data, but some of its numbers sum up the other rows; "
            + _REMEDY,
            stacklevel=2,
        )


def _sums_up(last: float, others: Array) -> bool | None:
    """Whether `last` is the total or the mean of the others. None if the column cannot tell."""
    others = others[np.isfinite(others)]
    if not np.isfinite(last) or (others == last).all():
        return None
    return bool(np.isclose(last, [others.sum(), others.mean()], rtol=_ROUNDING, atol=0).any())
