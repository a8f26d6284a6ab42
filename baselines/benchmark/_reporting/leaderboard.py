"""How policies stand over all tasks of the dynamic suite."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from baselines.benchmark._reporting.exports import Tabular
from baselines.benchmark._reporting.folders import BOARD, check_for_board
from baselines.benchmark._reporting.results import Results, finite
from baselines.benchmark._reporting.statistics import (
    across_seeds,
    as_ratio,
    estimated,
    log_ratio,
    mean_and_margin,
    with_seed_rows,
)
from baselines.benchmark._reporting.tables import (
    below,
    figure,
    marked,
    note_on_marks,
    ratio,
    share,
    table,
)
from mec_env import __version__
from mec_env._internal.support import (
    ALL_TASKS,
    EXTENDED,
    TASKS,
    PathLike,
    header,
    known,
    read_json,
    write_json,
)

_MEAN = "geometric_mean"


@dataclass(frozen=True, eq=False, repr=False)
class Leaderboard(Tabular):
    """Each policy's overhead over that of `tuned`. `print` gives the table."""

    results: dict[str, Results]
    """By task."""
    names: list[str]
    """Of the policies; a name stands for its seeds too. One is missing from the results of a task
    that it could not play."""

    def summary(self) -> dict[str, dict[str, Any]]:
        """The ratio on each task, their `geometric_mean`, and the tasks' mean `share_failed`.

        Each is NaN if a task was not played.
        """
        present = dict.fromkeys(row for one in self.results.values() for row in one.policies)
        rows: list[str] = []
        for name in self.names:
            seeds = [row for row in present if row.startswith(f"{name}/seed-")]
            rows += [name] * (name in present or not seeds) + seeds
        return {row: self._summarise(row) for row in rows}

    def _summarise(self, name: str) -> dict[str, Any]:
        logs = dict.fromkeys(self.results, (math.nan, math.nan))
        failed, capped = dict(logs), False
        for task, results in self.results.items():
            if columns := results.policies.get(name):
                logs[task] = log_ratio(columns["overhead"], results.policies["tuned"]["overhead"])
                failed[task] = mean_and_margin(columns.get("share_failed", [math.nan]))
                capped |= bool(np.any(columns.get("caps_power")))
        logs[_MEAN] = _over_tasks(logs)
        ratios = {k: v for key in logs for k, v in as_ratio(key, *logs[key]).items()}
        return ratios | estimated("share_failed", *_over_tasks(failed)) | {"caps_power": capped}

    def across_seeds(self) -> dict[str, dict[str, Any]]:
        """The same for each policy with several training seeds, with intervals across them."""
        played = {k: v for one in self.results.values() for k, v in (one.played or {}).items()}
        return across_seeds(self.summary(), played, [*self.results, _MEAN])

    def to_dict(self) -> dict[str, Any]:
        content = {"package_version": __version__, "tasks": list(self.results)}
        figures = {"policies": self.summary(), "across_seeds": self.across_seeds()}
        return header("leaderboard") | finite(content | figures | {"notes": self._remarks()[1:]})

    def save(self, folder: PathLike) -> None:
        """Write `leaderboard.json`, and each task's results in a folder of its name."""
        check_for_board(folder, self.results)
        (Path(folder) / BOARD).unlink(missing_ok=True)  # Or a failed save would leave it a mix.
        for task, results in self.results.items():
            results._write(Path(folder) / task)
        write_json(Path(folder) / BOARD, "leaderboard", self.to_dict())

    @classmethod
    def load(cls, folder: PathLike) -> "Leaderboard":
        saved = read_json(Path(folder) / BOARD, "leaderboard")
        tasks = [known("task", task, ALL_TASKS) for task in saved["tasks"]]
        return cls(
            {task: Results.load(Path(folder) / task) for task in tasks}, list(saved["policies"])
        )

    def _rows(self) -> dict[str, dict[str, Any]]:
        return with_seed_rows(self.summary(), self.across_seeds())

    def _records(self) -> list[dict[str, Any]]:
        return [{"policy": name} | row for name, row in self._rows().items()]

    def _size(self) -> int:
        """Of the suite that its tasks are from."""
        return sum(len(suite) for suite in (TASKS, EXTENDED) if suite.keys() & self.results)

    def _grid(self) -> list[list[str]]:
        mean = "mean" if len(self.results) == self._size() else f"mean of {len(self.results)}"
        return [["policy", *self.results, mean, "failed"]] + [
            [
                marked(name, row),
                *(figure(row[task]) for task in self.results),
                ratio(row, _MEAN),
                share(row["share_failed"]),
            ]
            for name, row in self._rows().items()
        ]

    def _remarks(self) -> list[str]:
        notes = [
            "Overhead over tuned's; lower is better. The mean is geometric, with a 95% interval."
        ]
        if len(self.results) < self._size():
            notes.append(
                f"Only {len(self.results)} of the {self._size()} tasks were played, so the mean is "
                "not the suite's."
            )
        notes.append(note_on_marks(self.summary().values()).strip())
        notes += [note for one in self.results.values() for note in one.notes]
        return list(dict.fromkeys(filter(None, notes)))

    def __repr__(self) -> str:
        grid, split = self._grid(), 1 + len(self.results)
        parts = [row[:split] for row in grid], [[row[0], *row[split:]] for row in grid]
        tables = "\n\n".join(table(titles, rows, gap=1) for titles, *rows in parts)
        return f"{tables}\n{below(self._remarks())}"


def _over_tasks(estimates: dict[str, tuple[float, float]]) -> tuple[float, float]:
    """The mean of independent estimates, and its margin."""
    means, margins = np.transpose(list(estimates.values()))
    return float(means.mean()), math.hypot(*margins) / len(margins)
