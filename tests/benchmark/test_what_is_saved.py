"""A folder holds one run's files, and a table marks what is not like the rest."""

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import baselines
from baselines.benchmark import Leaderboard, Results, compare
from baselines.benchmark._playing.naming import split_options
from baselines.benchmark._playing.records import record_of
from baselines.benchmark._reporting.statistics import seed_groups
from baselines.benchmark._timing import processes
from tests.helpers.brief import BRIEF
from tests.helpers.paths import TESTS

STORED = TESTS / "stored"


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(
        "baselines.benchmark._reporting.plots.save_figure", lambda _, path: path.touch()
    )


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_results_replace_earlier_ones_whole(tmp_path):
    for options in ({"dynamic": BRIEF}, {"per_user": True}, {}):
        compare("local", "small", instances=1, out=tmp_path / "reused", **options)
        compare("local", "small", instances=1, out=(fresh := tmp_path / "fresh"), **options)
        names = [
            {path.name for path in files_in(folder)} for folder in (tmp_path / "reused", fresh)
        ]
        assert names[0] == names[1]
        shutil.rmtree(fresh)


def test_no_run_is_mixed_into_another(tmp_path):
    board = Leaderboard.load(STORED / "v3/board")
    board.save(tmp_path / "board")
    board.save(tmp_path / "board")
    board.results["road"].save(tmp_path / "results")
    (tmp_path / "tasks.csv").write_text("input_bits,cycles\n1e6,1e9\n")
    before = files_in(tmp_path)
    for mix in (
        lambda: compare("local", suite="road", out=tmp_path / "board/road"),
        lambda: compare("local", suite="road", out=tmp_path / "board"),
        lambda: compare("local", suite="all", out=tmp_path / "results"),
        lambda: Leaderboard({"rush": board.results["road"]}, []).save(tmp_path / "board"),
        lambda: board.results["road"].save(tmp_path),
    ):
        with pytest.raises(ValueError, match="the two would be mixed"):
            mix()
    assert files_in(tmp_path) == before


def test_a_seed_that_was_killed_is_warned_of(tmp_path):
    for seed in range(2):
        shutil.copytree(STORED / "v2/dynamic_rl", tmp_path / f"seed-{seed}")
    assert not compare(tmp_path, "small", dynamic=BRIEF, instances=1).notes
    run = json.loads((path := tmp_path / "seed-1/run.json").read_text())
    path.write_text(json.dumps(run | {"curve": run["curve"][:1]}))
    with pytest.warns(UserWarning, match="seed-1 trained for 0 steps and another seed for"):
        results = compare(tmp_path, "small", dynamic=BRIEF, instances=1)
    assert [record["steps"] for record in results.played.values()] == [run["curve"][-1]["steps"], 0]
    assert "for 0 steps" in results.to_latex()


def results_of(mine, **columns):
    ones = np.ones(len(mine))
    policies = {"tuned": {"overhead": ones}, "mine": {"overhead": np.array(mine)} | columns}
    return Results(policies, ones, 0)


def test_a_board_marks_capped_powers_and_missing_tasks_and_gives_a_frame():
    capped = results_of([1.0, 2.0], caps_power=np.ones(2, bool))
    board = Leaderboard({"steady": capped, "classes": results_of([3.0, 5.0])}, ["mine", "tuned"])
    for text in (str(board), board.to_latex()):
        assert "mine *" in text and "tuned *" not in text and "* Caps its powers" in text
        assert "mean of 2" in text and "Only 2 of the 8 tasks" in text
    row = board.to_frame().set_index("policy").loc["mine"]
    assert [row["steady"], row["classes"], row["caps_power"]] == [1.5, 4, True]


def test_the_interval_of_a_ratio_shows_both_ends():
    board = Leaderboard({"steady": results_of([1.4, 1.5, 1.6])}, ["mine"])
    factor = math.exp(4.302653 * 0.1 / 1.5 / math.sqrt(3))
    assert f"1.500 [{1.5 / factor:.3f}, {1.5 * factor:.3f}]" in str(board)
    road = Results.load(STORED / "v3/board/road")
    low, high = road.summary()["jcorams"]["over_tuned_ci95"]
    assert f"[{low:.3f}, {high:.3f}]" in str(road)


def test_paths_are_saved_and_read_alike_on_windows(tmp_path, monkeypatch):
    played = {f"{seed}": {"run": rf"runs\ppo\seed-{seed}", "options": {}} for seed in range(2)}
    assert seed_groups(played) == {"runs/ppo": ["0", "1"]}
    assert split_options(r"rl:weights=C:\runs\w.npz:seed=1") == (
        "rl",
        [r"weights=C:\runs\w.npz", "seed=1"],
    )
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "v2/dynamic_rl", r"runs\mine")
    with monkeypatch.context() as patch:
        patch.setattr("os.sep", "\\")
        policy = baselines.make(r"runs\mine")
    assert record_of(policy)["run"] == "runs/mine"


def test_memory_is_left_unmeasured_on_windows(monkeypatch):
    names = {}
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "resource", None)
        patch.setattr(sys, "platform", "win32")
        patch.setattr(Path, "exists", lambda path: False)
        exec(processes._PEAK_MB, names)
        peak_mb = names["peak_mb"]()
    assert math.isnan(peak_mb)
