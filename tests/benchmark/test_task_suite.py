"""The eight tasks and their reference."""

import json
from pathlib import Path

import pytest

from baselines.benchmark import compare
from baselines.benchmark._task_suite import CHECKSUMS, checksum
from mec_env._model import presets
from mec_env._model.presets import TASKS

# What the shipped weights scored in release 0.3, on the short episodes below.
GENERALIST = {
    "steady": 0.389835,
    "rush": 0.236831,
    "road": 0.384126,
    "harvest": 0.347755,
    "tiers": 0.557822,
    "classes": 0.259508,
    "split": 0.993040,
    "city": 0.423210,
}


@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_frozen_and_the_reference_leads_there(task):
    assert checksum(task) == pytest.approx(json.loads(CHECKSUMS.read_text())[task], rel=1e-10)
    short = {"duration_s": 2 if task == "city" else 10}
    names = ["greedy", "jcorams", "tuned", "generalist"]
    rows = compare(names, task, dynamic=short, instances=2, seed=1).summary()
    greedy, jcorams, tuned, generalist = (rows[name]["mean_overhead"] for name in names)
    assert tuned < 0.9 * min(greedy, jcorams) and rows["tuned"]["share_failed"] < 0.1
    assert generalist == pytest.approx(GENERALIST[task], rel=1e-4)


def test_a_changed_task_is_refused(monkeypatch):
    monkeypatch.setitem(presets.TASKS["steady"]["dynamics"], "coherence_s", 1.9)
    with pytest.raises(ValueError, match="are not the suite's"):
        compare("local", suite="steady", instances=1)
    with pytest.raises(ValueError, match="is frozen"):
        compare("local", suite="rush", seed=1)
    with pytest.raises(ValueError, match="did you mean 'tiers'"):
        compare("local", suite="tierz")


def test_a_task_repeats_with_the_rivals_tuned_options(cli):
    flags = "compare --dynamic --suite road --instances 1 --policies jcorams --out a"
    assert "over tuned" in cli(*flags.split())[1]
    again = json.loads(cli("compare", "--repeat", "a", "--json")[1])
    assert again["played"]["jcorams"]["options"] == {"period": 3}
    assert again["policies"]["jcorams"]["vs_jcorams"] == 0
    assert Path("a/overhead.pdf").read_bytes().startswith(b"%PDF")
