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
    caps_power,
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
    """What `compare` found on a whole dynamic suite: each policy's overhead over that of `tuned`.

    `compare` returns one for the suites "all" and "extended". `print` gives the table, `summary`
    its numbers, and `to_frame` and `to_latex` other forms of it.

    Attributes:
        results: The `Results` on each task, by the task's name.
        names: The policies' names. A name stands for its training seeds too. A policy is missing
            from the results of a task that it could not play.

    Example:
        >>> from baselines.benchmark import Leaderboard, compare
        >>> results = compare(["greedy"], suite="road", instances=1)
        >>> board = Leaderboard({"road": results}, ["greedy", "tuned"])  # One task, to be brief.
        >>> round(board.summary()["greedy"]["geometric_mean"], 2)
        2.89
    """

    results: dict[str, Results]
    names: list[str]

    def summary(self) -> dict[str, dict[str, Any]]:
        """The ratio on each task, their `geometric_mean`, and the tasks' mean `share_failed`.

        Each is NaN if a task was not played.
        """
        present = dict.fromkeys(
            row for results in self.results.values() for row in results.policies
        )
        rows = []
        for name in self.names:
            seeds = [row for row in present if row.startswith(f"{name}/seed-")]
            if name in present or not seeds:  # One that could play no task still has a row.
                rows.append(name)
            rows += seeds
        return {row: self._summarise(row) for row in rows}

    def _summarise(self, name: str) -> dict[str, Any]:
        # For each task, a mean and its margin.
        logs = dict.fromkeys(self.results, (math.nan, math.nan))
        failed = dict(logs)
        capped = False
        for task, results in self.results.items():
            columns = results.policies.get(name)
            if columns:
                logs[task] = log_ratio(columns["overhead"], results.policies["tuned"]["overhead"])
                failed[task] = mean_and_margin(columns.get("share_failed", [math.nan]))
                capped |= caps_power(columns)
        logs[_MEAN] = _over_tasks(logs)

        summary: dict[str, Any] = {}
        for key, (log, margin) in logs.items():
            summary |= as_ratio(key, log, margin)
        summary |= estimated("share_failed", *_over_tasks(failed))
        return summary | {"caps_power": capped}

    def across_seeds(self) -> dict[str, dict[str, Any]]:
        """The same for each policy with several training seeds, with intervals across them."""
        played: dict[str, Any] = {}
        for results in self.results.values():
            played |= results.played or {}
        return across_seeds(self.summary(), played, [*self.results, _MEAN])

    def to_dict(self) -> dict[str, Any]:
        """The summary and its notes, as strict JSON values: None for what is not finite."""
        _, *notes = self._remarks()  # The first only says how to read the table.
        content = {
            "package_version": __version__,
            "tasks": list(self.results),
            "policies": self.summary(),
            "across_seeds": self.across_seeds(),
            "notes": notes,
        }
        return header("leaderboard") | finite(content)

    def save(self, folder: PathLike) -> None:
        """Write `leaderboard.json`, and each task's results in a folder of its name."""
        check_for_board(folder, self.results)
        (Path(folder) / BOARD).unlink(missing_ok=True)  # Or a failed save would leave it a mix.
        for task, results in self.results.items():
            results._write(Path(folder) / task)
        write_json(Path(folder) / BOARD, "leaderboard", self.to_dict())

    @classmethod
    def load(cls, folder: PathLike) -> "Leaderboard":
        """Read what `save` wrote in this folder."""
        saved = read_json(Path(folder) / BOARD, "leaderboard")
        tasks = [known("task", task, ALL_TASKS) for task in saved["tasks"]]
        results = {task: Results.load(Path(folder) / task) for task in tasks}
        return cls(results, list(saved["policies"]))

    def _rows(self) -> dict[str, dict[str, Any]]:
        return with_seed_rows(self.summary(), self.across_seeds())

    def _records(self) -> list[dict[str, Any]]:
        return [{"policy": name} | row for name, row in self._rows().items()]

    def _size(self) -> int:
        """Of the suite that its tasks are from."""
        return sum(len(suite) for suite in (TASKS, EXTENDED) if suite.keys() & self.results)

    def _grid(self) -> list[list[str]]:
        mean = "mean" if len(self.results) == self._size() else f"mean of {len(self.results)}"
        grid = [["policy", *self.results, mean, "failed"]]
        for name, row in self._rows().items():
            ratios = [figure(row[task]) for task in self.results]
            grid.append([marked(name, row), *ratios, ratio(row, _MEAN), share(row["share_failed"])])
        return grid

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
        for results in self.results.values():
            notes += results.notes
        return list(dict.fromkeys(filter(None, notes)))

    def __repr__(self) -> str:
        # One table would be too wide, so the tasks have one and the means another.
        grid = self._grid()
        first_mean = 1 + len(self.results)
        by_task = [row[:first_mean] for row in grid]
        means = [[row[0], *row[first_mean:]] for row in grid]
        tables = "\n\n".join(table(titles, rows, gap=1) for titles, *rows in (by_task, means))
        return f"{tables}\n{below(self._remarks())}"


def _over_tasks(estimates: dict[str, tuple[float, float]]) -> tuple[float, float]:
    """The mean of independent estimates, and its margin."""
    means, margins = np.transpose(list(estimates.values()))
    return float(means.mean()), math.hypot(*margins) / len(margins)
