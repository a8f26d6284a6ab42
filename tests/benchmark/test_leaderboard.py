"""The eight tasks, their reference, and tables for a paper."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines._policies.dynamic.options import COLUMNS
from baselines.benchmark import Leaderboard, Results, _scoring, _trial, compare, sweep
from baselines.benchmark._task_suite import CHECKSUMS, checksum
from mec_env import Decision, Scenario, SlotsEnv
from mec_env._model import presets
from mec_env._model.presets import TASKS

BRIEF = {"duration_s": 2}


@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_frozen_and_the_reference_leads_there(task):
    assert checksum(task) == pytest.approx(json.loads(CHECKSUMS.read_text())[task], rel=1e-10)
    short = {"duration_s": 2 if task == "city" else 10}
    names = ["greedy", "jcorams", "tuned", "generalist"]
    rows = compare(names, task, dynamic=short, instances=2, seed=1).summary()
    greedy, jcorams, tuned, generalist = (rows[name]["mean_overhead"] for name in names)
    assert tuned < 0.9 * min(greedy, jcorams) and rows["tuned"]["share_failed"] < 0.1
    assert generalist != tuned and generalist == pytest.approx(tuned, rel=0.15)


def test_a_changed_task_is_refused(monkeypatch):
    monkeypatch.setitem(presets.TASKS["steady"]["dynamics"], "coherence_s", 1.9)
    with pytest.raises(ValueError, match="are not the suite's"):
        compare("local", suite="steady", instances=1)
    with pytest.raises(ValueError, match="is frozen"):
        compare("local", suite="rush", seed=1)
    with pytest.raises(ValueError, match="did you mean 'tiers'"):
        compare("local", suite="tierz")


@pytest.mark.parametrize("name", ["tuned", "generalist"])
def test_prices_of_another_scenario_are_never_taken_in_silence(name):
    slower = BRIEF | {"arrival_rate_hz": 0.5}
    with pytest.warns(UserWarning, match="those of rush, which differs in arrival_rate_hz"):
        guessed = compare({"it": name}, "rush", dynamic=slower, instances=1)
    chosen = compare({"it": f"{name}:task=rush"}, "rush", dynamic=slower, instances=1)
    assert guessed.policies["it"]["overhead"] == chosen.policies["it"]["overhead"]


@pytest.mark.parametrize("task", ["tiers", "split"])
def test_the_generalist_plays_through_the_environment_as_it_is_scored(task):
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario=task, candidates=None, **BRIEF)
    results = compare("generalist", env, instances=1)
    policy, (seen, info) = baselines.make("generalist", env), env.reset(seed=10**12)
    while not info:
        seen, *_, info = env.step(policy.predict(seen)[0])
    assert info["mean_overhead"] == pytest.approx(results.policies["generalist"]["overhead"][0])
    assert results.summary()["generalist"]["work_local" if task == "split" else "work_cloud"] > 0


def test_the_generalist_starts_as_tuned_and_training_moves_it(tmp_path, monkeypatch):
    script = Path(__file__).parents[1] / "train" / "generalist.py"
    flags = "--steps 512 --envs 1 --rollout 32 --instances 1 --checkpoints 1 --set duration_s=5"
    monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path), *flags.split()])
    runpy.run_path(str(script), run_name="__main__")
    run = json.loads((tmp_path / "seed-0/run.json").read_text())
    scenario, seeds = Scenario(**run["scenario"]), [10**10, 10**10 + 1, 10**10 + 2]
    tuned = _scoring.score("", baselines.make("tuned"), scenario, seeds, False)["overhead"]
    assert run["curve"][0]["overhead"] == pytest.approx(tuned.mean())
    with np.load(tmp_path / "seed-0/weights.npz") as weights:
        assert weights["third"][:-1].any() and len(weights["first"]) == 1 + len(COLUMNS)


def test_the_generalists_rewards_add_up_to_tuneds_mean_for_each_task_less_the_overhead(monkeypatch):
    env = runpy.run_path(str(Path(__file__).parents[1] / "train/generalist.py"))["OptionsEnv"]
    env, total, ended = env("split", 1), 0.0, [False]
    env.reset(5)
    monkeypatch.setattr(env, "_begin", lambda chosen: None)
    while not ended[0]:
        _, rewards, ended = env.step(np.zeros(1, int))
        total += rewards[0]
    credit = compare("tuned", "split", instances=1, seed=2, dynamic=True).policies["tuned"]
    assert total == pytest.approx((credit["overhead"][0] - env.tasks(0)["overhead"]).sum())


def test_the_leaderboard_has_ratios_says_what_was_not_played_and_resumes(tmp_path, monkeypatch):
    agent = baselines.from_agent(lambda seen: np.zeros(36, int), SlotsEnv())
    policies = {"home": baselines.from_rule(lambda state: Decision(0)), "fixed": agent}
    monkeypatch.setattr("baselines.benchmark._plots.save_figure", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(Leaderboard, "save", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            compare(policies, suite="all", instances=1, out=tmp_path)
    monkeypatch.setattr(_trial, "score", lambda *_: 1 / 0)
    board = compare(policies, suite="all", instances=1, out=tmp_path)
    ratios = [
        one.policies["home"]["overhead"][0] / one.policies["tuned"]["overhead"][0]
        for one in board.results.values()
    ]
    summary = board.summary()
    assert summary["home"]["geometric_mean"] == pytest.approx(np.prod(ratios) ** (1 / 8))
    assert [task for task in TASKS if np.isnan(summary["fixed"][task])] == ["tiers", "city"]
    assert np.isnan(summary["fixed"]["geometric_mean"])
    assert "fixed could not play city" in str(board)
    assert "Only 1 of the 100 episodes" in str(board)
    assert Leaderboard.load(tmp_path).to_dict() == board.to_dict()


def test_the_interval_of_the_geometric_mean_holds_the_truth_19_times_in_20():
    generator, held = np.random.default_rng(0), 0
    for _ in range(400):
        results = {}
        for task in TASKS:
            tuned = generator.gamma(20, size=30)
            columns = {"tuned": tuned, "it": tuned * generator.normal(0.9, 0.1, 30)}
            results[task] = Results({k: {"overhead": v} for k, v in columns.items()}, tuned, 0)
        low, high = Leaderboard(results, ["it"]).summary()["it"]["geometric_mean_ci95"]
        held += low < 0.9 < high
    assert 370 <= held <= 394


def test_a_task_repeats_with_the_rivals_tuned_options(cli):
    flags = "compare --dynamic --suite road --instances 1 --policies jcorams --out a"
    assert "over tuned" in cli(*flags.split())[1]
    again = json.loads(cli("compare", "--repeat", "a", "--json")[1])
    assert again["played"]["jcorams"]["options"] == {"period": 3}
    assert again["policies"]["jcorams"]["vs_jcorams"] == 0
    assert Path("a/overhead.pdf").read_bytes().startswith(b"%PDF")


NASTY = r"[a]_b & 50% <i>$x$ #{~^\} λ"


@pytest.fixture(scope="module")
def tables():
    policies = {NASTY: "local", "greedy": "greedy"}
    swept = sweep("num_users", [2, 3], policies, "small", instances=3)
    return swept, swept.results[0], compare(policies, dynamic=BRIEF, instances=2)


def test_a_frame_holds_the_summary_and_a_name_is_only_text(tables):
    swept, results, _ = tables
    row, summary = results.to_frame().set_index("policy").loc[NASTY], results.summary()[NASTY]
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
    stored = Path(__file__).parent / "stored" / "v2"
    for seed, name in enumerate(["dynamic_rl", "normalised"]):
        shutil.copytree(stored / name, tmp_path / f"seed-{seed}")
    results = compare(tmp_path, stored / "dynamic.toml", dynamic=True, instances=2)
    first, second = (row["mean_overhead"] for row in results.summary().values())
    across = results.to_dict()["across_seeds"][str(tmp_path)]
    margin = 12.7062 * abs(first - second) / 2
    expected = [(first + second) / 2 - margin, (first + second) / 2 + margin]
    assert across["mean_overhead_ci95"] == pytest.approx(expected, rel=1e-4)
    assert "across training seeds" in str(results) and "2 seeds" in results.to_latex()
