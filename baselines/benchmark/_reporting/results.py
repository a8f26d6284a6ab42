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
    **{name: name for name in ("work_local", "work_edge", "work_cloud")},
}


@dataclass(frozen=True, eq=False, repr=False)
class Results(Tabular):
    """Every policy's result on every instance. `print` gives the table."""

    policies: dict[str, dict[str, Array]]
    """For each policy, one value an instance under `overhead`, `share_offloaded`, `decision_s`,
    and `latency_s` and `energy_j`, which are means over the users. An episode has means over its
    tasks, `overhead` too, and also `share_failed` and `p95_latency_s`. If any policy capped
    powers, all have `caps_power`."""
    jcorams_overhead: Array
    """(instances,): the reference for the paired differences."""
    seed: int
    scenario: Scenario | None = None
    instance_seeds: list[int] | None = None
    """`scenario.sample` of these gives the instances again."""
    suite: str | None = None
    yardstick: dict[str, Array] | None = None
    """With a suite: each instance's `best_overhead`, `bound` and `proved`."""
    package_version: str = __version__
    instance_files: list[str] | None = None
    """The name of each instance, if they came from files or under names."""
    rows: dict[str, dict[str, Array]] | None = None
    """For each policy, columns with a row for each task; or with `per_user`, for each user."""
    played: dict[str, dict[str, Any]] | None = None
    """What each row was: a built-in `policy` or a saved `run`, with its `options`; the user's
    `own`; or an `agent`, with its `environment`. None in results from before release 0.3."""
    notes: Sequence[str] = ()
    """What a reader of the numbers should know."""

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
        digits, share = (3, "failed") if self._is_dynamic else (2, "offloaded")
        titles = ["policy", "overhead", "vs JCORAMS", share, "latency (s)", "energy (J)"]
        figures = self._figures()
        figure_titles = clear_of(titles, figures).values()
        return [[*titles, *figure_titles]] + [
            [
                marked(name, row),
                cell(row, "mean_overhead", digits=digits),
                cell(row, "vs_jcorams", "+", digits=digits),
                f"{row[f'share_{share}']:.1%}",
                *(figure(row[key]) for key in ("mean_latency_s", "mean_energy_j")),
                *(reported_cell(row, key) for key in figures.values()),
            ]
            for name, row in self._rows().items()
        ]

    def _remarks(self) -> list[str]:
        count = f"{len(self.jcorams_overhead)} {'episodes' if self._is_dynamic else 'instances'}"
        capped = note_on_marks(self.policies.values()).strip()
        key = f"Means over {count} of the {self._origin}, with 95% intervals; lower is better."
        return [key, *filter(None, [capped]), *self.notes]

    def _summarise(self, columns: dict[str, Array]) -> dict[str, Any]:
        overhead, capped = columns["overhead"], bool(np.any(columns.get("caps_power")))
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
            summary |= as_ratio(
                "over_tuned", *log_ratio(overhead, self.policies["tuned"]["overhead"])
            )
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
                "scenario": self.scenario and self.scenario.to_dict(),
                "preset": self.scenario and preset_of(self.scenario),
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
        rows = [
            {"policy": name, "instance": index}
            | ({"instance_seed": self.instance_seeds[index]} if self.instance_seeds else {})
            | ({"instance_file": self.instance_files[index]} if self.instance_files else {})
            | {
                key: values[index].item()
                for key, values in (columns | (self.yardstick or {})).items()
            }
            for name, columns in self.policies.items()
            for index in range(len(self.jcorams_overhead))
        ]
        write_csv(folder / "instances.csv", rows)
        bound = self.yardstick["bound"].mean() if self.yardstick else None
        plot_results(self.policies, bound, folder / "overhead.png")

    @classmethod
    def load(cls, path: PathLike) -> "Results":
        """Read what `save` wrote, from its folder or its `results.json`."""
        path = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
        saved = read_json(path, "results")
        try:
            return cls(
                **_arrays(saved["per_instance"]),
                rows=load_rows(path.parent, list(saved["policies"]), saved.get("rows")),
                scenario=_scenario_in(saved),
                instance_files=saved.get("instance_files"),
                played=saved.get("played"),
                notes=saved.get("notes", ()),
                seed=int(saved["seed"]),
                instance_seeds=saved["instance_seeds"] and [*map(int, saved["instance_seeds"])],
                suite=saved["suite"],
                package_version=saved["package_version"],
            )
        except KeyError as error:
            raise ValueError(f"{path} lacks {error}; it is not a file that --out wrote") from None
        except TypeError as error:
            raise ValueError(f"{path} is not as --out wrote it: {error}") from None

    def __repr__(self) -> str:
        summary, count = self.summary(), len(self.jcorams_overhead)
        if self.scenario and self.scenario.dynamics:
            table = episodes_table(summary, count)
            settings = self.scenario.dynamics
            if settings["cloud_hz"] or "share" in (settings["controls"] or ()):
                table += tiers_table(summary)
            table += figures_tables(summary, self._figures())
            table += classes_table(summary) + (ratios_table(self._rows()) if self.suite else "")
        else:
            table = results_table(summary, count, self.yardstick)
        table = (table + seeds_table(self.across_seeds(), 2 + self._is_dynamic)).replace(
            "\n\n\n", "\n\n"
        )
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
    classes: dict[str, dict[str, Any]] = {}
    for label in np.unique(rows.get("label", [])).tolist():
        ours, classes[label] = rows["label"] == label, {}
        in_time = ours & ~rows["failed"]
        for key, name, chosen in [
            ("mean_overhead", "overhead", ours),
            ("share_failed", "failed", ours),
            ("mean_latency_s", "latency_s", in_time),
            ("mean_energy_j", "energy_j", ours),
        ]:
            counts = np.bincount(episodes := rows["instance"][chosen])
            means = np.bincount(episodes, rows[name][chosen])[counts > 0] / counts[counts > 0]
            classes[label] |= estimated(key, *mean_and_margin(means if means.size else [math.nan]))
    return {"classes": classes} if classes.keys() - {""} else {}


def finite(value: Any) -> Any:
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
    return value and np.array([math.inf if item is None else item for item in value])
