"""The leaderboard, and tables for a paper."""

import shutil
import subprocess

import numpy as np
import pytest

import baselines
from baselines.benchmark import Leaderboard, Results, compare, sweep
from mec_env import Decision, SlotsEnv
from mec_env._model.presets import TASKS
from tests.helpers.brief import BRIEF
from tests.helpers.paths import TESTS


@pytest.mark.slow
def test_the_leaderboard_has_ratios_says_what_was_not_played_and_resumes(tmp_path, monkeypatch):
    agent = baselines.from_agent(lambda seen: np.zeros(36, int), SlotsEnv())
    policies = {"home": baselines.from_rule(lambda state: Decision(0)), "fixed": agent}
    monkeypatch.setattr("baselines.benchmark._reporting.plots.save_figure", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(Leaderboard, "save", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            compare(policies, suite="all", instances=1, out=tmp_path)
    monkeypatch.setattr("baselines._parallel.fan_out._run", lambda *_: 1 / 0)  # None is left.
    board = compare(policies, suite="all", instances=1, out=tmp_path)
    ratios = [
        results.policies["home"]["overhead"][0] / results.policies["tuned"]["overhead"][0]
        for results in board.results.values()
    ]
    summary = board.summary()
    assert summary["home"]["geometric_mean"] == pytest.approx(np.prod(ratios) ** (1 / 8))
    assert [task for task in TASKS if np.isnan(summary["fixed"][task])] == ["tiers", "city"]
    assert np.isnan(summary["fixed"]["geometric_mean"])
    assert "fixed could not play city" in str(board)
    assert "Only 1 of the 100 episodes" in str(board)
    assert Leaderboard.load(tmp_path).to_dict() == board.to_dict()


def test_the_interval_of_the_geometric_mean_holds_the_truth_19_times_in_20():
    generator = np.random.default_rng(0)
    held = 0
    for _ in range(400):
        results = {}
        for task in TASKS:
            tuned = generator.gamma(20, size=30)
            columns = {"tuned": tuned, "it": tuned * generator.normal(0.9, 0.1, 30)}
            results[task] = Results({k: {"overhead": v} for k, v in columns.items()}, tuned, 0)
        low, high = Leaderboard(results, ["it"]).summary()["it"]["geometric_mean_ci95"]
        held += low < 0.9 < high
    assert 370 <= held <= 394


NASTY = r"[a]_b & 50% <i>$x$ #{~^\} λ"


@pytest.fixture(scope="module")
def tables():
    policies = {NASTY: "local", "greedy": "greedy"}
    swept = sweep("num_users", [2, 3], policies, "small", instances=3)
    return swept, swept.results[0], compare(policies, dynamic=BRIEF, instances=2)


def test_a_frame_holds_the_summary_and_a_name_is_only_text(tables):
    swept, results, _ = tables
    row = results.to_frame().set_index("policy").loc[NASTY]
    summary = results.summary()[NASTY]
    assert [row["vs_jcorams_low"], row["vs_jcorams_high"]] == summary["vs_jcorams_ci95"]
    assert swept.to_frame()["num_users"].tolist() == [2, 2, 3, 3]
    for table in tables:
        assert r"\_b \& 50\% \textless{}i" in table.to_latex()
        assert "&lt;i&gt;" in table._repr_html_() and "<i>" not in table._repr_html_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs LaTeX")
def test_the_latex_compiles(tables, tmp_path):
    body = "\n".join(table.to_latex() for table in tables)
    text = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "a.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_folder_of_seeds_keeps_its_rows_and_gains_their_mean(tmp_path):
    stored = TESTS / "stored" / "v2"
    for seed, name in enumerate(["dynamic_rl", "normalised"]):
        shutil.copytree(stored / name, tmp_path / f"seed-{seed}")
    results = compare(tmp_path, stored / "dynamic.toml", dynamic=True, instances=2)
    first, second = (row["mean_overhead"] for row in results.summary().values())
    across = results.to_dict()["across_seeds"][str(tmp_path)]
    margin = 12.7062 * abs(first - second) / 2
    expected = [(first + second) / 2 - margin, (first + second) / 2 + margin]
    assert across["mean_overhead_ci95"] == pytest.approx(expected, rel=1e-4)
    assert "across training seeds" in str(results) and "2 seeds" in results.to_latex()
