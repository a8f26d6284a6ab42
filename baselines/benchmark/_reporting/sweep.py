"""What a sweep found."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from baselines.benchmark._reporting.csv import write_csv
from baselines.benchmark._reporting.exports import Tabular
from baselines.benchmark._reporting.results import Results
from baselines.benchmark._reporting.statistics import seed_groups
from baselines.benchmark._reporting.tables import below, cell, marked, note_on_marks, tables
from mec_env._internal.support import (
    PathLike,
    write_json,
)

_POLICIES_A_TABLE = 4
_USUAL_DIGITS = 6
_ALL_DIGITS = 17
"""So many significant digits tell any two floats apart."""
_SAVED = {"overhead": "mean_overhead"} | {key: key for key in ("share_offloaded", "share_failed")}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabular):
    """The results at each value. `print` gives a table of mean overheads."""

    field: str
    values: list[Any]
    results: list[Results]

    def save(self, folder: PathLike) -> None:
        """Write `<field>.csv`, `.json`, `.png` and `.pdf`."""
        from baselines.benchmark._reporting.plots import plot_sweep

        stem, rows = Path(folder) / self.field, []
        summaries = [results._rows() for results in self.results]
        any_caps = any(row["caps_power"] for summary in summaries for row in summary.values())
        for value, results, summary in zip(self.values, self.results, summaries, strict=True):
            for name, its in summary.items():
                row = {self.field: json.dumps(value) if isinstance(value, dict) else value}
                row |= {"policy": name, "instances": len(results.jcorams_overhead)}
                row |= {"caps_power": its["caps_power"]} if any_caps else {}
                for column, key in [pair for pair in _SAVED.items() if pair[1] in its]:
                    low, high = its[f"{key}_ci95"]
                    row |= {column: its[key], f"{column}_low": low, f"{column}_high": high}
                rows.append(row)
        write_csv(stem.with_suffix(".csv"), rows)
        points = [results.to_dict() for results in self.results]
        content = {"field": self.field, "values": self.values, "results": points}
        write_json(stem.with_suffix(".json"), "sweep", content)
        seeds = [row for rows in seed_groups(self.results[0].played or {}).values() for row in rows]
        lines = {
            name: [one[name] for one in summaries] for name in summaries[0] if name not in seeds
        }
        plot_sweep(self.field, self.values, lines, stem)

    def _records(self) -> list[dict[str, Any]]:
        pairs = zip(self.values, self.results, strict=True)
        return [{self.field: value} | row for value, point in pairs for row in point._records()]

    def _grid(self) -> list[list[str]]:
        points, digits = [point._rows() for point in self.results], 2 + self.results[0]._is_dynamic
        return [[self.field, *(marked(name, row) for name, row in points[0].items())]] + [
            [label] + [cell(row, "mean_overhead", digits=digits) for row in point.values()]
            for label, point in zip(_labels_of(self.values), points, strict=True)
        ]

    def _remarks(self) -> list[str]:
        key, *notes = self.results[0]._remarks()
        return list(dict.fromkeys([f"Overhead. At the first value: {key}", *notes, *self._notes()]))

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(note for point in self.results for note in point.notes))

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
