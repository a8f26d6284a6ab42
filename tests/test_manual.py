"""The code in the README, the docs and the examples runs, and their links lead somewhere."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import mec_env

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTS = {
    "own_policy.py": "% above bound",
    "cleanrl_style.py": "vs jcorams",
    "minari_dataset.py": "72 steps",
    "many_agents.py": "all local",
    "paper_readings.py": "| 420,000 | 1.25 MHz | 20 dB |",
    "rllib_ppo.py": "iteration 4",
    "graph_agent.py": "\ntrained ",
    "own_actions.py": "\ntrained ",
    "sumo.py": "\npriced ",
    "planner.py": "\nplanner ",
    "benchmarl_mappo.py": "\nmappo ",
}
NEEDS = {"rllib_ppo.py": "ray", "minari_dataset.py": "minari", "benchmarl_mappo.py": "benchmarl"}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(path, monkeypatch, capsys, tmp_path):
    if library := NEEDS.get(path.name):
        pytest.importorskip(library, reason="it needs a virtual environment of its own")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", [path.name, "2"])
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.name] in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_exist(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {"__name__": "page"}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        code = re.sub(r"\.learn\([\d_]+\)", ".learn(1)", code)
        exec(code.replace("instances=100", "instances=2"), names)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_citation_has_the_packages_version():
    assert f"version: {mec_env.__version__}\n" in (ROOT / "CITATION.cff").read_text()
