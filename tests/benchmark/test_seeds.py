"""Several training seeds under one name: in results, sweeps and the leaderboard."""

import csv
import math
import shutil

import numpy as np
import pytest

from baselines.benchmark import Leaderboard, Results, compare, sweep
from tests.helpers.brief import BRIEF
from tests.helpers.paths import TESTS

SEEDS = ["local", "greedy", "priced"]
STUDENT = 4.302653
"""The 97.5th percentile, for three samples."""


@pytest.fixture
def figures(monkeypatch):
    drawn = {}
    monkeypatch.setattr(
        "baselines.benchmark._reporting.plots.save_figure",
        lambda figure, path: drawn.update({path.stem: figure}),
    )
    return drawn


def interval(values):
    margin = STUDENT * np.std(values, ddof=1) / math.sqrt(3)
    return np.array([np.mean(values) - margin, np.mean(values) + margin])


def test_a_list_has_a_row_each_and_one_ratio_across_them(tmp_path, figures):
    results = compare({"mine": SEEDS}, suite="road", instances=1, out=tmp_path)
    rows = [results.summary()[f"mine/seed-{seed}"] for seed in range(3)]
    across = Results.load(tmp_path).across_seeds()["mine"]
    means = [row["mean_overhead"] for row in rows]
    logs = np.log([r["over_tuned"] for r in rows])
    assert across["mean_overhead_ci95"] == pytest.approx(interval(means))
    assert across["over_tuned"] == pytest.approx(math.exp(logs.mean()))
    assert across["over_tuned_ci95"] == pytest.approx(np.exp(interval(logs)), rel=1e-5)
    board = Leaderboard({"road": results}, ["mine"])
    assert board.across_seeds()["mine"]["road_ci95"] == pytest.approx(across["over_tuned_ci95"])
    assert board.across_seeds()["mine"]["share_failed"] == across["share_failed"] > 0
    assert "mine, 3 seeds" in str(results) and "mine, 3 seeds" in str(board)


@pytest.mark.slow
def test_a_board_takes_a_folder_of_seeds_for_each_task(tmp_path, figures):
    results = {}
    for task in ("road", "rush"):
        for seed, name in enumerate(["dynamic_rl", "normalised"]):
            shutil.copytree(TESTS / "stored/v2" / name, tmp_path / task / f"seed-{seed}")
        results[task] = compare({"mine": tmp_path / task}, suite=task, instances=1)
    board = Leaderboard(results, ["mine"])
    rows = [task.summary()[f"mine/seed-{seed}"] for task in results.values() for seed in (0, 1)]
    across = board.across_seeds()["mine"]
    ratios, failed = ([row[key] for row in rows] for key in ("over_tuned", "share_failed"))
    assert across["geometric_mean"] == pytest.approx(np.prod(ratios) ** (1 / 4))
    assert across["share_failed"] == pytest.approx(np.mean(failed))
    assert f"{np.mean(failed):.1%}" in str(board)
    by_folder = results["road"].across_seeds()[(tmp_path / "road").as_posix()]
    assert by_folder["mean_overhead"] == results["road"].across_seeds()["mine"]["mean_overhead"]
    board.save(tmp_path / "board")
    assert Leaderboard.load(tmp_path / "board").to_dict() == board.to_dict()


def test_a_sweep_draws_one_line_whose_band_stays_in_range(tmp_path, figures):
    busy = BRIEF | {"deadline_s": 1}
    swept = sweep("server_hz", [2e9, 8e9], {"mine": SEEDS}, dynamic=busy, instances=2, out=tmp_path)
    across = [point.across_seeds()["mine"] for point in swept.results]
    failures, overheads = figures["server_hz"].axes
    [line] = overheads.lines
    [band] = failures.collections
    assert line.get_ydata().tolist() == [row["mean_overhead"] for row in across]
    assert min(row["share_failed_ci95"][0] for row in across) < 0
    heights = band.get_paths()[0].vertices[:, 1]
    assert 0 == heights.min() < heights.max() <= 100
    assert overheads.get_xlabel() == "server CPU speed (Hz)"
    with (tmp_path / "server_hz.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert last["policy"] == "mine, 3 seeds"
    assert float(last["overhead_high"]) == across[-1]["mean_overhead_ci95"][1]


@pytest.mark.parametrize(("policies", "words"), [([SEEDS], "needs a name"), ({"a": []}, "empty")])
def test_a_list_needs_a_name_and_a_seed(policies, words):
    with pytest.raises(ValueError, match=words):
        compare(policies, "small", instances=1)
