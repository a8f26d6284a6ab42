"""What a comparison found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from baselines.benchmark._reporting.csv import write_csv
from baselines.benchmark._reporting.exports import Tabular
from baselines.benchmark._reporting.folders import RESULTS, check_for_results
from baselines.benchmark._reporting.names import clear_of
from baselines.benchmark._reporting.origin import origin_text, origin_values
from baselines.benchmark._reporting.rows import forget_other_rows, load_rows, save_rows
from baselines.benchmark._reporting.statistics import (
    INTERVAL,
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
    cell,
    classes_table,
    episodes_table,
    figure,
    figures_tables,
    marked,
    note_on_marks,
    ratios_table,
    reported_cell,
    results_table,
    seeds_table,
    tiers_table,
)
from mec_env import Scenario, __version__
from mec_env._internal.kernels import Array
from mec_env._internal.support import (
    ALL_PRESETS,
    PathLike,
    header,
    known,
    named_after,
    preset_of,
    read_json,
    scenario_name,
    write_json,
)

FIGURES = "extension_"
"""Keys that start so hold what extensions charged and reported."""
_CHARGED = FIGURES + "charged"
_MEANS = {
    "share_failed": "share_failed",
    "share_offloaded": "share_offloaded",
    "mean_latency_s": "latency_s",
    "p95_latency_s": "p95_latency_s",
    "mean_energy_j": "energy_j",
    "work_local": "work_local",
    "work_edge": "work_edge",
    "work_cloud": "work_cloud",
}
"""Keys of a summary, each with the column that it is the mean of."""


@dataclass(frozen=True, eq=False, repr=False)
class Results(Tabular):
    """What `compare` found: every policy's result on every instance or episode.

    `print` gives the table, `summary` its numbers, and `to_frame` and `to_latex` other forms of it.

    Attributes:
        policies: For each policy, arrays of shape (instances,): `overhead`, `share_offloaded`,
            `decision_s`, and `latency_s` and `energy_j`, which are means over the users. An episode
            has means over its tasks, `overhead` too, and also `share_failed` and `p95_latency_s`.
            If any policy capped powers, all have `caps_power`.
        jcorams_overhead: (instances,): the reference for the paired differences.
        seed: The one that `compare` was given.
        scenario: The scenario that was played. None for a static suite, or given instances.
        instance_seeds: `scenario.sample` of these gives the instances again.
        suite: The suite's name, if one was played.
        yardstick: With a static suite, each instance's `best_overhead`, `bound` and `proved`.
        package_version: The release that played.
        instance_files: The name of each instance, if they came from files or under names.
        rows: For each policy, columns with a row for each task; or with `per_user`, for each user.
        played: What each row was: a built-in `policy` or a saved `run`, with its `options`; the
            user's `own`; or an `agent`, with its `environment`. None before release 0.3.
        notes: What a reader of the numbers should know.

    Example:
        >>> from baselines.benchmark import compare
        >>> results = compare(["local", "jcorams"], "small", instances=3)
        >>> results.policies["jcorams"]["overhead"].round(2)
        array([5.15, 7.04, 3.27])
        >>> round(results.summary()["local"]["vs_jcorams"], 2)
        8.6
    """

    policies: dict[str, dict[str, Array]]
    jcorams_overhead: Array
    seed: int
    scenario: Scenario | None = None
    instance_seeds: list[int] | None = None
    suite: str | None = None
    yardstick: dict[str, Array] | None = None
    package_version: str = __version__
    instance_files: list[str] | None = None
    rows: dict[str, dict[str, Array]] | None = None
    played: dict[str, dict[str, Any]] | None = None
    notes: Sequence[str] = ()

    @property
    def _origin(self) -> str:
        """The suite or the scenario, in a few words."""
        if self.suite:
            return f"suite {self.suite}"
        return f"scenario {scenario_name(self.scenario)}" if self.scenario else "given instances"

    def summary(self) -> dict[str, dict[str, Any]]:
        """Each policy's statistics. A figure's 95% interval is under its key and `_ci95`.

        An extension's figure that has the name of another's interval gets an underscore after it.
        """
        return {
            name: self._summarise(columns) | _by_class((self.rows or {}).get(name, {}))
            for name, columns in self.policies.items()
        }

    def across_seeds(self) -> dict[str, dict[str, Any]]:
        """For each policy with several training seeds, their means, with intervals across them."""
        return across_seeds(self.summary(), self.played, ["over_tuned"])

    @property
    def _is_dynamic(self) -> bool:
        return bool(self.scenario and self.scenario.dynamics)

    @property
    def _digits(self) -> int:
        """An episode's overhead is one task's and not a sum, so it is shown with a digit more."""
        return 3 if self._is_dynamic else 2

    def _rows(self) -> dict[str, dict[str, Any]]:
        return with_seed_rows(self.summary(), self.across_seeds())

    def _figure_keys(self) -> dict[str, str]:
        """For each column that extensions gave any policy, its key in the summary."""
        names = dict.fromkeys(
            name
            for columns in self.policies.values()
            for name in columns
            if name.startswith(FIGURES)
        )
        intervals = {name + INTERVAL for name in names}
        return clear_of(intervals, names, [INTERVAL])

    def _figures(self) -> dict[str, str]:
        """The extensions' keys, by title. What was charged is one only if anything was."""
        keys = self._figure_keys()
        if not any(np.any(columns.get(_CHARGED)) for columns in self.policies.values()):
            keys.pop(_CHARGED, None)
        return {name.removeprefix(FIGURES): key for name, key in keys.items()}

    def _records(self) -> list[dict[str, Any]]:
        return [{"policy": name} | row for name, row in self._rows().items()]

    def _grid(self) -> list[list[str]]:
        share = "failed" if self._is_dynamic else "offloaded"
        titles = ["policy", "overhead", "vs JCORAMS", share, "latency (s)", "energy (J)"]
        figures = self._figures()
        grid = [[*titles, *clear_of(titles, figures).values()]]
        for name, row in self._rows().items():
            cells = [
                marked(name, row),
                cell(row, "mean_overhead", digits=self._digits),
                cell(row, "vs_jcorams", "+", digits=self._digits),
                f"{row[f'share_{share}']:.1%}",
                figure(row["mean_latency_s"]),
                figure(row["mean_energy_j"]),
            ]
            grid.append(cells + [reported_cell(row, key) for key in figures.values()])
        return grid

    def _remarks(self) -> list[str]:
        count = f"{len(self.jcorams_overhead)} {'episodes' if self._is_dynamic else 'instances'}"
        remarks = [
            f"Means over {count} of the {self._origin}, with 95% intervals; lower is better."
        ]
        on_marks = note_on_marks(self.policies.values()).strip()
        if on_marks:
            remarks.append(on_marks)
        return [*remarks, *self.notes]

    def _summarise(self, columns: dict[str, Array]) -> dict[str, Any]:
        overhead = columns["overhead"]
        capped = caps_power(columns)
        estimates = {"mean_overhead": overhead, "vs_jcorams": overhead - self.jcorams_overhead}
        if self.yardstick:
            estimates["gap_to_best_known"] = overhead / self.yardstick["best_overhead"] - 1
            bound = math.nan if capped else self.yardstick["bound"]  # It holds for the rule alone.
            estimates["gap_to_bound"] = overhead / bound - 1
        estimates |= {key: columns[name] for key, name in _MEANS.items() if name in columns}
        for name, key in self._figure_keys().items():
            if name in columns:
                estimates[key] = columns[name]
        summary: dict[str, Any] = {}
        for key, values in estimates.items():
            summary |= estimated(key, *mean_and_margin(values))
        if self.suite and self._is_dynamic:
            log, margin = log_ratio(overhead, self.policies["tuned"]["overhead"])
            summary |= as_ratio("over_tuned", log, margin)
        return summary | {
            "median_overhead": float(np.median(overhead)),
            "median_decision_s": float(np.median(columns["decision_s"])),
            "caps_power": capped,
        }

    def to_dict(self) -> dict[str, Any]:
        """The summary and how it was made, as strict JSON values: None for what is not finite."""
        return header("results") | finite(
            {
                "package_version": self.package_version,
                "scenario": self.scenario.to_dict() if self.scenario else None,
                "preset": preset_of(self.scenario) if self.scenario else None,
                "suite": self.suite,
                "seed": self.seed,
                "instances": len(self.jcorams_overhead),
                "instance_seeds": self.instance_seeds,
                **origin_values(self.scenario, self.instance_files),
                "policies": self.summary(),
                "across_seeds": self.across_seeds(),
                "played": self.played,
                "notes": list(self.notes),
            }
        )

    def save(self, folder: PathLike) -> None:
        """Write `results.json`, `instances.csv` and `overhead.png`, with a PDF of each plot.

        With rows, also `tasks.csv` or `users.csv`, `rows.npz` and `distributions.png`.
        """
        check_for_results(folder)
        self._write(Path(folder))

    def _write(self, folder: Path) -> None:
        from baselines.benchmark._reporting.plots import plot_results

        replaces = (folder / RESULTS).exists()
        names = ("policies", "jcorams_overhead", "yardstick")
        raw = finite({name: getattr(self, name) for name in names})
        content = self.to_dict() | {"per_instance": raw, "rows": save_rows(self.rows, folder)}
        write_json(folder / RESULTS, "results", content)
        if replaces:
            forget_other_rows(self.rows, folder)
        write_csv(folder / "instances.csv", self._instance_rows())
        bound = self.yardstick["bound"].mean() if self.yardstick else None
        plot_results(self.policies, bound, folder / "overhead.png")

    def _instance_rows(self) -> list[dict[str, Any]]:
        """One for each policy on each instance."""
        rows = []
        for name, columns in self.policies.items():
            columns = columns | (self.yardstick or {})
            for index in range(len(self.jcorams_overhead)):
                row: dict[str, Any] = {"policy": name, "instance": index}
                if self.instance_seeds:
                    row["instance_seed"] = self.instance_seeds[index]
                if self.instance_files:
                    row["instance_file"] = self.instance_files[index]
                rows.append(row | {key: column[index].item() for key, column in columns.items()})
        return rows

    @classmethod
    def load(cls, path: PathLike) -> "Results":
        """Read what `save` wrote, from its folder or its `results.json`."""
        path = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
        saved = read_json(path, "results")
        try:
            seeds = saved["instance_seeds"]
            return cls(
                **_arrays(saved["per_instance"]),
                rows=load_rows(path.parent, list(saved["policies"]), saved.get("rows")),
                scenario=_scenario_in(saved),
                instance_files=saved.get("instance_files"),
                played=saved.get("played"),
                notes=saved.get("notes", ()),
                seed=int(saved["seed"]),
                instance_seeds=[int(seed) for seed in seeds] if seeds else None,
                suite=saved["suite"],
                package_version=saved["package_version"],
            )
        except KeyError as error:
            raise ValueError(f"{path} lacks {error}; it is not a file that --out wrote") from None
        except TypeError as error:
            raise ValueError(f"{path} is not as --out wrote it: {error}") from None

    def __repr__(self) -> str:
        summary = self.summary()
        count = len(self.jcorams_overhead)
        if self.scenario and self.scenario.dynamics:
            table = episodes_table(summary, count)
            settings = self.scenario.dynamics
            if settings["cloud_hz"] or "share" in (settings["controls"] or ()):
                table += tiers_table(summary)
            table += figures_tables(summary, self._figures())
            table += classes_table(summary)
            if self.suite:
                table += ratios_table(self._rows())
        else:
            table = results_table(summary, count, self.yardstick)
        table += seeds_table(self.across_seeds(), self._digits)
        table = table.replace("\n\n\n", "\n\n")  # One empty line between two tables.
        lines = [f"Played on the {self._origin}.", origin_text(self.scenario, self.instance_files)]
        return table + below([*lines, *self.notes])


def _scenario_in(saved: dict[str, Any]) -> Scenario | None:
    """Results from before format version 5 do not say which preset it was made from."""
    if not saved["scenario"]:
        return None
    preset = known("preset", saved.get("preset", "default"), ALL_PRESETS)
    return named_after(preset, Scenario(**saved["scenario"]))


def _by_class(rows: dict[str, Array]) -> dict[str, Any]:
    """For labelled tasks: means over each episode that has any of a class, and then over those."""
    classes = {}
    for label in np.unique(rows.get("label", [])).tolist():
        in_class = rows["label"] == label
        in_time = in_class & ~rows["failed"]
        classes[label] = {
            **estimated("mean_overhead", *_over_episodes(rows, "overhead", in_class)),
            **estimated("share_failed", *_over_episodes(rows, "failed", in_class)),
            **estimated("mean_latency_s", *_over_episodes(rows, "latency_s", in_time)),
            **estimated("mean_energy_j", *_over_episodes(rows, "energy_j", in_class)),
        }
    has_labels = any(label != "" for label in classes)
    return {"classes": classes} if has_labels else {}


def _over_episodes(rows: dict[str, Array], column: str, chosen: Array) -> tuple[float, float]:
    """The mean and margin of the episodes' means over the chosen tasks."""
    episodes = rows["instance"][chosen]
    counts = np.bincount(episodes)
    sums = np.bincount(episodes, rows[column][chosen])
    means = sums[counts > 0] / counts[counts > 0]
    return mean_and_margin(means if means.size else [math.nan])


def finite(value: Any) -> Any:
    """As strict JSON has it: lists for arrays, and None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return finite(value.tolist())
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _arrays(value: Any) -> Any:
    """Undo `finite`. Only a link without gain makes a value that is not finite: infinity."""
    if isinstance(value, dict):
        return {key: _arrays(item) for key, item in value.items()}
    if any(isinstance(item, str) for item in value or ()):
        raise TypeError("it has text in the place of a number")
    if not value:
        return value
    return np.array([math.inf if item is None else item for item in value])
