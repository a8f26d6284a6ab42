"""No table loses, cuts or mixes up a name or a figure, whatever a user calls it."""

import csv
import itertools
import json

import numpy as np
import pytest
from rich.cells import cell_len

from baselines.benchmark import Leaderboard, Results, Sweep, compare
from mec_env import Extension, Scenario

WIDTH = 80
SHORT = Scenario.load("small", dynamics={"duration_s": 1, "arrival_rate_hz": 3})
LONG_KEYS = [f"mean_age_of_information_in_seconds_at_server_{server}" for server in range(3)]
LONG_NAMES = [
    "my_transformer_with_attention",
    "runs/maskable-ppo-on-the-crowded-network/seed-0",
    "search:a_long_option_of_my_own_policy=123456789",
    "\u6211\u7684\u7b56\u7565" * 5,
    "x" * 100,
]
T_OF_TWO = 12.7062047
"""Student's factor for a 95% interval from two samples."""


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(
        "baselines.benchmark._reporting.plots.save_figure", lambda _, path: path.touch()
    )


class Reports(Extension):
    def __init__(self, figures):
        self.figures = figures

    def report(self, world):
        return self.figures


def columns_of(overhead=1.0, figures=()):
    """Two episodes. Figure number k, from 1, has the mean 100 k, and a standard error of k."""
    names = ["share_failed", "share_offloaded", "latency_s", "p95_latency_s", "energy_j"]
    columns = {name: np.full(2, 0.5) for name in [*names, "decision_s"]}
    columns["overhead"] = np.full(2, overhead)
    columns["extension_charged"] = np.zeros(2)
    for number, key in enumerate(figures, 1):
        columns[f"extension_{key}"] = number * np.array([99.0, 101.0])
    return columns


def results_of(policies, **others):
    return Results(policies, np.full(2, 9.0), 0, SHORT, **others)


def interval_of(number):
    return pytest.approx([number * (100 - T_OF_TWO), number * (100 + T_OF_TWO)])


def words_after(text, name):
    """What follows each place where the name stands whole."""
    words = text.split()
    return [words[index + 1] for index, word in enumerate(words) if word == name]


def too_wide(text):
    return [line for line in text.splitlines() if cell_len(line) > WIDTH]


def test_long_report_keys_leave_the_names_beside_their_figures():
    reports = Reports(dict(zip(LONG_KEYS, [1.5, 2.5, 3.5], strict=True)))
    text = str(compare(["local", "priced"], SHORT, dynamic={"extensions": [reports]}, instances=2))
    lines = [line.split() for line in text.splitlines()]
    for key, figure in zip(LONG_KEYS, ["1.500", "2.500", "3.500"], strict=True):
        top = lines.index(["in", "an", "episode", key])
        assert lines[top + 1] == ["local", figure, "±0.000"]
        assert lines[top + 2] == ["priced", figure, "±0.000"]
    assert not too_wide(text)


def test_a_key_wider_than_the_terminal_is_whole_and_so_are_the_names():
    key = "k" * 100
    text = str(results_of({"mine": columns_of(figures=[key])}))
    assert words_after(text, key) == ["mine"]
    assert words_after(text, "mine") == ["1.000", "100.0"]


def test_a_report_with_a_key_and_its_interval_plays_saves_and_loads(tmp_path):
    reports = Reports({"aoi": 1.5, "aoi_ci95": 0.25})
    results = compare(
        ["local"], SHORT, dynamic={"extensions": [reports]}, instances=2, out=tmp_path
    )
    saved = json.loads((tmp_path / "results.json").read_text())["policies"]["local"]
    loaded = Results.load(tmp_path)
    for row in (results.summary()["local"], saved, loaded.summary()["local"]):
        assert row["extension_aoi"] == 1.5
        assert row["extension_aoi_ci95"] == [1.5, 1.5]
        assert row["extension_aoi_ci95_"] == 0.25
    lines = [line.split() for line in str(loaded).splitlines()]
    top = lines.index(["in", "an", "episode", "aoi", "aoi_ci95"])
    assert lines[top + 1] == ["local", "1.500", "±0.000", "0.250", "±0.000"]
    assert r"& aoi & aoi\_ci95 \\" in loaded.to_latex()
    assert r"& 1.500 $\pm$0.000 & 0.250 $\pm$0.000 \\" in loaded.to_latex()


@pytest.mark.parametrize(
    ("keys", "in_summary", "in_frame"),
    [
        ("aoi peak", "aoi peak", "aoi peak"),
        ("aoi_ci95", "aoi_ci95", "aoi_ci95"),
        ("aoi_low aoi_high", "aoi_low aoi_high", "aoi_low aoi_high"),
        ("aoi aoi_ci95", "aoi aoi_ci95_", "aoi aoi_ci95_"),
        ("aoi_ci95 aoi", "aoi_ci95_ aoi", "aoi_ci95_ aoi"),
        ("aoi aoi_low aoi_high", "aoi aoi_low aoi_high", "aoi aoi_low_ aoi_high_"),
        ("aoi aoi_ci95 aoi_ci95_", "aoi aoi_ci95__ aoi_ci95_", "aoi aoi_ci95__ aoi_ci95_"),
        ("charged_ci95 charged_low", "charged_ci95_ charged_low", "charged_ci95_ charged_low_"),
    ],
)
def test_only_a_key_that_would_collide_gets_another_name(keys, in_summary, in_frame):
    seeds = {f"mine/seed-{seed}": columns_of(figures=keys.split()) for seed in (0, 1)}
    results = results_of(seeds)
    summary = results.summary()["mine/seed-0"]
    for number, name in enumerate(in_summary.split(), 1):
        assert summary[f"extension_{name}"] == 100 * number
        assert summary[f"extension_{name}_ci95"] == interval_of(number)
        assert results.across_seeds()["mine"][f"extension_{name}"] == 100 * number
    row = results.to_frame().iloc[0]
    for number, name in enumerate(in_frame.split(), 1):
        assert row[f"extension_{name}"] == 100 * number
        assert [row[f"extension_{name}_low"], row[f"extension_{name}_high"]] == interval_of(number)
    assert summary["extension_charged_ci95"] == [0, 0]
    assert row["extension_charged_low"] == 0


def test_no_three_awkward_keys_overwrite_each_other():
    endings = ["", "_", "_ci95", "_ci95_", "_ci95_ci95", "_ci95__ci95", "_low", "_low__low"]
    for chosen in itertools.permutations(endings, 3):
        results = results_of({"mine": columns_of(figures=[f"a{ending}" for ending in chosen])})
        summary = results.summary()["mine"]
        means = [value for key, value in summary.items() if key.startswith("extension_a")][::2]
        assert means == [100, 200, 300], chosen
        row = results.to_frame().iloc[0]
        values = [value for key, value in row.items() if key.startswith("extension_a")]
        assert len(values) == 9 and values[::3] == [100, 200, 300], chosen


def test_a_column_of_a_sweeps_frame_means_the_same_at_every_value():
    points = [results_of({"mine": columns_of(figures=[key])}) for key in ("aoi", "aoi_low")]
    frame = Sweep("extensions", ["first", "second"], points).to_frame()
    assert frame["extension_aoi_low"][0] == pytest.approx(100 - T_OF_TWO)
    assert np.isnan(frame["extension_aoi_low"][1])
    assert frame["extension_aoi_low_"][1] == 100


def test_a_report_key_does_not_repeat_a_title_in_latex():
    latex = results_of({"mine": columns_of(figures=["latency (s)"])}).to_latex()
    assert r"& latency (s) & energy (J) & latency (s)\_ \\" in latex


def labelled_rows(label):
    rows = {name: np.full(2, 7.0) for name in ("overhead", "latency_s", "energy_j")}
    return rows | {
        "instance": np.arange(2),
        "failed": np.zeros(2, bool),
        "label": np.full(2, label),
    }


def test_a_report_key_does_not_overwrite_a_class_in_a_frame():
    policies = {"mine": columns_of(figures=["a/mean_overhead"])}
    row = results_of(policies, rows={"mine": labelled_rows("extension_a")}).to_frame().iloc[0]
    assert row["extension_a/mean_overhead"] == 7
    assert row["extension_a/mean_overhead_"] == 100


@pytest.mark.parametrize("names", [("having", "lacking"), ("lacking", "having")])
def test_a_figure_that_only_some_policies_have_is_shown_and_saved(names, tmp_path):
    columns = {"having": columns_of(figures=["aoi"]), "lacking": columns_of()}
    results_of({name: columns[name] for name in names}).save(tmp_path)
    loaded = Results.load(tmp_path)
    assert words_after(str(loaded), "having") == ["1.000", "100.0"]
    assert words_after(str(loaded), "lacking") == ["1.000", "n/a"]
    assert r"& n/a \\" in loaded.to_latex()
    with (tmp_path / "instances.csv").open() as file:
        cells = {(row["policy"], row["extension_aoi"]) for row in csv.DictReader(file)}
    assert cells == {("having", "99.0"), ("having", "101.0"), ("lacking", "")}


def test_a_figure_that_a_seed_lacks_has_no_mean_across_seeds():
    seeds = {"mine/seed-0": columns_of(figures=["aoi"]), "mine/seed-1": columns_of()}
    assert np.isnan(results_of(seeds).across_seeds()["mine"]["extension_aoi"])


def test_the_row_across_seeds_does_not_replace_a_policy_of_its_name():
    overheads = {"mine/seed-0": 1.0, "mine/seed-1": 3.0, "mine, 2 seeds": 5.0}
    frame = results_of({name: columns_of(value) for name, value in overheads.items()}).to_frame()
    shown = dict(zip(frame["policy"], frame["mean_overhead"], strict=True))
    assert shown == overheads | {"mine, 2 seeds_": 2.0}


@pytest.mark.parametrize("name", LONG_NAMES)
def test_a_long_name_is_whole_in_the_static_tables(name):
    text = str(compare({name: "local", "short": "local"}, suite="small", instances=2))
    assert len(words_after(text, "short")) == 2
    if ":" in name:  # In the narrower table of gaps it may fold before its option.
        text = text.replace("\n :", ":")
        assert words_after(text, name)[0] == words_after(text, "short")[0]
    else:
        assert words_after(text, name) == words_after(text, "short")
    assert set(too_wide(text)) <= {name}


@pytest.mark.parametrize("name", [name for name in LONG_NAMES if ":" not in name])
class TestALongNameIsWhole:
    def test_in_the_tables_of_episodes_figures_and_classes(self, name):
        label = "video_analytics_" * 4
        policies = {name: columns_of(2.0, ["aoi"])}
        text = str(results_of(policies, rows={name: labelled_rows(label)}))
        assert words_after(text, name) == ["2.000", "100.0"]
        assert words_after(text, f"{name}:") == [label]
        assert words_after(text, label) == ["7.000"]
        assert set(too_wide(text)) <= {name, f"{name}:"}

    def test_in_the_table_of_seeds(self, name):
        seeds = {f"{name}/seed-{seed}": columns_of(1.0 + seed) for seed in (0, 1)}
        text = str(results_of(seeds))
        assert words_after(text, f"{name}/seed-1") == ["2.000"]
        assert words_after(text, name) == ["2"]

    def test_in_a_leaderboard(self, name):
        tasks = ("steady", "rush", "road", "harvest", "tiers", "classes", "split", "city")
        policies = {name: columns_of(3.0), "tuned": columns_of(2.0)}
        results = {task: results_of(policies, suite=task) for task in tasks}
        text = str(Leaderboard(results, list(policies)))
        assert words_after(text, name) == ["1.50", "1.500"]
        assert text.split().count("1.50") == len(tasks)
        assert set(too_wide(text)) <= {name}

    def test_in_a_sweep(self, name):
        names = [f"{index}{name}" for index in range(4)]
        point = results_of({name: columns_of(index + 1.0) for index, name in enumerate(names)})
        text = str(Sweep("num_users", [123], [point]))
        shown = {}
        for block in text.split("\n\n"):
            titles, row = (line.split() for line in block.splitlines()[:2])
            assert (titles[0], row[0]) == ("num_users", "123")
            shown |= dict(zip(titles[1:], row[1::2], strict=True))
        assert shown == dict(zip(names, ["1.000", "2.000", "3.000", "4.000"], strict=True))

    def test_in_a_note(self, name):
        text = str(results_of({"mine": columns_of()}, notes=[f"{name} could not play."]))
        assert words_after(text, name) == ["could"]


def test_a_sweep_tells_close_values_apart():
    point = results_of({"mine": columns_of()})

    def labels(values):
        lines = str(Sweep("server_hz", values, [point, point])).splitlines()
        return [line.split()[0] for line in lines[1:3]]

    assert labels([1000001.0, 1000002.0]) == ["1000001", "1000002"]
    assert labels([0.1 + 0.2, 4e9]) == ["0.3", "4e+09"]
