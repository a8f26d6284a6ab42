"""What a sweep found."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from baselines.benchmark._reporting.csv import write_csv
from baselines.benchmark._reporting.exports import Tabular
from baselines.benchmark._reporting.results import Results
from baselines.benchmark._reporting.statistics import INTERVAL, seed_groups
from baselines.benchmark._reporting.tables import below, cell, marked, note_on_marks, tables
from mec_env._internal.support import (
    PathLike,
    write_json,
)

_POLICIES_A_TABLE = 4
"""So many overheads with their intervals fit in a terminal, beside the values."""
_USUAL_DIGITS = 6
_ALL_DIGITS = 17
"""So many significant digits tell any two floats apart."""
_SAVED = {
    "overhead": "mean_overhead",
    "share_offloaded": "share_offloaded",
    "share_failed": "share_failed",
}
"""The columns of the CSV file, each with its key in a summary."""
Summary = dict[str, dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabular):
    """What `sweep` found: a comparison at each value of one setting.

    `print` gives a table of mean overheads, and `to_frame` and `to_latex` other forms of it.

    Attributes:
        field: The setting that varied.
        values: Its values, in order, as the scenario took them.
        results: The `Results` at each of these values.

    Example:
        >>> from baselines.benchmark import sweep
        >>> print(sweep("num_users", [4, 8], ["local", "jcorams"], "small", instances=10))
        num_users        local     jcorams
        4           8.50 ±0.63  2.01 ±0.56
        8          18.31 ±1.12  8.10 ±1.08
        At the first value: scenario small with num_users=4
    """

    field: str
    values: list[Any]
    results: list[Results]

    def save(self, folder: PathLike) -> None:
        """Write `<field>.csv`, `.json`, `.png` and `.pdf`."""
        from baselines.benchmark._reporting.plots import plot_sweep

        stem = Path(folder) / self.field
        summaries = [results._rows() for results in self.results]
        write_csv(stem.with_suffix(".csv"), self._csv_rows(summaries))

        points = [results.to_dict() for results in self.results]
        content = {"field": self.field, "values": self.values, "results": points}
        write_json(stem.with_suffix(".json"), "sweep", content)

        # Training seeds are drawn as one line, that of the row across them.
        lines = {name: [summary[name] for summary in summaries] for name in summaries[0]}
        for seeds in seed_groups(self.results[0].played or {}).values():
            for name in seeds:
                del lines[name]
        plot_sweep(self.field, self.values, lines, stem)

    def _csv_rows(self, summaries: list[Summary]) -> list[dict[str, Any]]:
        """One for each policy at each value."""
        any_caps = any(row["caps_power"] for summary in summaries for row in summary.values())
        rows = []
        for value, results, summary in zip(self.values, self.results, summaries, strict=True):
            for name, figures in summary.items():
                row = {
                    self.field: json.dumps(value) if isinstance(value, dict) else value,
                    "policy": name,
                    "instances": len(results.jcorams_overhead),
                }
                if any_caps:
                    row["caps_power"] = figures["caps_power"]
                for column, key in _SAVED.items():
                    if key in figures:
                        low, high = figures[key + INTERVAL]
                        row |= {column: figures[key], f"{column}_low": low, f"{column}_high": high}
                rows.append(row)
        return rows

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for value, results in zip(self.values, self.results, strict=True):
            records += [{self.field: value} | row for row in results._records()]
        return records

    def _grid(self) -> list[list[str]]:
        summaries = [results._rows() for results in self.results]
        digits = self.results[0]._digits
        grid = [[self.field, *(marked(name, row) for name, row in summaries[0].items())]]
        for label, summary in zip(_labels_of(self.values), summaries, strict=True):
            cells = [cell(row, "mean_overhead", digits=digits) for row in summary.values()]
            grid.append([label, *cells])
        return grid

    def _remarks(self) -> list[str]:
        key, *notes = self.results[0]._remarks()
        return list(dict.fromkeys([f"Overhead. At the first value: {key}", *notes, *self._notes()]))

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(note for results in self.results for note in results.notes))

    def __repr__(self) -> str:
        titles, *rows = self._grid()
        text = tables(titles, rows, most_columns=_POLICIES_A_TABLE)
        first = self.results[0]
        named = f"At the first value: {first._origin}"
        return text + note_on_marks(first.policies.values()) + below([named, *self._notes()])


def _labels_of(values: list[Any]) -> list[str]:
    """Numbers get as many digits as it takes to tell them apart."""
    numbers = {value for value in values if isinstance(value, float)}
    for digits in range(_USUAL_DIGITS, _ALL_DIGITS + 1):
        if len({f"{number:.{digits}g}" for number in numbers}) == len(numbers):
            break
    return [f"{value:.{digits}g}" if isinstance(value, float) else str(value) for value in values]
