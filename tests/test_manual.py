"""The code in the README, the docs and the examples runs, and their links lead somewhere."""

import re
import runpy
import shlex
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import mec_env
from baselines.benchmark import compare
from tests.helpers.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTS = {
    "own_policy.py": "% above bound",
    "joint_policy.py": "\ntrained ",
    "cleanrl_style.py": "vs jcorams",
    "minari_dataset.py": "72 steps",
    "many_agents.py": "all local",
    "paper_readings.py": "| 420,000 | 1.25 MHz | 20 dB |",
    "rllib_ppo.py": "iteration 4",
    "graph_agent.py": "\ntrained ",
    "own_actions.py": "\ntrained ",
    "own_learner.py": "mine, 2 seeds",
    "tang_wong.py": "\ngreedy ",
    "ccm_madrl.py": "\ngreedy ",
    "dnn_split.py": "\ngreedy ",
    "sumo.py": "\npriced ",
    "planner.py": "\nplanner ",
    "benchmarl_mappo.py": "\nmappo ",
    "workflow_rule.py": "\npatient ",
    "fixed_cache.py": "\nfixed ",
}
BRIEFLY = {
    "compare": "--instances 1 --jobs 1",
    "sweep": "--instances 1 --jobs 1",
    "reproduce": "--instances 1 --jobs 1",
    "tune": "--rounds 1 --episodes 1 --set duration_s=2",
    "train": "--steps 1 --instances 2 --jobs 1",
}
NEEDS = {"rllib_ppo.py": "ray", "minari_dataset.py": "minari", "benchmarl_mappo.py": "benchmarl"}
FIRST_STEPS = {"compare": "install"}
"""The targets of `make` that need less than the whole `setup`."""


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(path, monkeypatch, capsys, tmp_path):
    if library := NEEDS.get(path.name):
        pytest.importorskip(library, reason="it needs a virtual environment of its own")
    if path.name == "joint_policy.py":  # It would play the whole suite twice.
        monkeypatch.setattr("baselines.benchmark.compare", partial(compare, instances=2))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", [path.name, "2"])
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.name] in capsys.readouterr().out


def assert_that_make_installs_for(target):
    """The target exists, and first installs what it needs."""
    needed = FIRST_STEPS.get(target, "setup")
    assert f"\n{target}: {needed}\n" in (ROOT / "Makefile").read_text()


def run_commands(text, cli, monkeypatch):
    """With few instances and steps. `.ci` does what a line of `pip` or `make` does."""
    for name, value in re.findall(r'^(\w+)="(.*)"$', text, re.MULTILINE):
        text = text.replace(f'{name}="{value}"', "").replace(f"${name}", value)
    for line in filter(str.strip, text.replace("\\\n", "").splitlines()):
        line, _, target = line.partition(" > ")
        program, *words = shlex.split(line, comments=True)
        if program == "python":
            monkeypatch.setattr(sys, "argv", [*words, *BRIEFLY["train"].split()])
            runpy.run_path(str(ROOT / words[0]), run_name="__main__")
        elif program == "make":
            assert_that_make_installs_for(words[0])
        elif program != "pip":
            fewer = "" if "--repeat" in words else BRIEFLY.get(words[0], "")
            status, output, errors = cli(*words, *fewer.split())
            assert (program, status) == ("mec-hetnet", 0), errors
            assert "warning" not in errors
            Path(target or "output").write_text(output)


def shortened(code):
    code = re.sub(r"(\.learn\(|\bsteps=)[\d_]+", r"\g<1>1", code)
    code = re.sub(r"instances=\d+", "instances=2", code).replace("(0, 1, 2)", "(0, 1)")
    return code.replace('suite="steady")', 'suite="steady", instances=2)')


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_exist(page, cli, monkeypatch):
    # Other tests save pictures, which would take most of the time here.
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: Path(path).touch())
    places = np.random.default_rng(0).uniform([-37.816, 144.96], [-37.814, 144.963], (50, 2))
    for name, rows in {
        "site-optus-melbCBD": places[:10],
        "users-melbcbd-generated": places[10:],
    }.items():
        np.savetxt(f"{name}.csv", rows, delimiter=",", header="latitude,longitude", comments="")
    text = page.read_text()
    names = {"__name__": "page"}
    for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            run_commands(code, cli, monkeypatch)
        else:
            exec(shortened(code), names)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_citation_has_the_packages_version():
    assert f"version: {mec_env.__version__}\n" in (ROOT / "CITATION.cff").read_text()
