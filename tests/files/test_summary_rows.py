"""A last row called sum or total is data, unless its numbers sum up the other rows."""

import pytest

from mec_env import Scenario
from mec_env.extensions import Workflows
from tests.helpers.paths import INPUTS

TASKS = "label,input_bits,cycles\nmaps,1e6,1e8\nchess,3e6,2e8\n"


def tasks_with(last_rows, tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_text(TASKS + last_rows)
    return Scenario(tasks=path).to_dict()["tasks"]


def test_a_node_may_be_called_sum(tmp_path):
    (graph,) = Workflows(INPUTS / "node_named_sum.csv").graphs
    assert graph["nodes"] == [[1e6, 1e8, 2e4], [3e6, 2e8, 5e4], [0, 4e7, 1e3]]
    assert graph["edges"] == [[0, 2, 2e4], [1, 2, 5e4]]

    path = tmp_path / "longer.csv"
    path.write_text((INPUTS / "node_named_sum.csv").read_text() + "show,sum,0,1e6,8\n")
    assert Workflows(path).graphs[0]["edges"][-1] == [2, 3, 1e3]


@pytest.mark.parametrize("label", ["sum", "total", "Mean"])
def test_a_label_may_be_called_so(label, tmp_path):
    tasks = tasks_with(f"{label},5e5,7e8", tmp_path)
    assert tasks["label"] == ["maps", "chess", label]
    assert tasks["cycles"] == [1e8, 2e8, 7e8]


@pytest.mark.parametrize(
    "last_rows",
    [
        "Total,4e6,3e8",
        "mean,2e6,1.5e8",
        "Total,4e6,3e8\nAverage,2e6,1.5e8",
        "Subtotal,3e6,2e8",
        "Total:,1,1",
    ],
)
def test_a_real_summary_is_refused(last_rows, tmp_path):
    with pytest.raises(ValueError, match="marks a summary"):
        tasks_with(last_rows, tmp_path)


def test_a_row_that_is_half_a_summary_draws_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="line 4: 'total' is read as data"):
        assert tasks_with("total,4e6,9e8", tmp_path)["cycles"] == [1e8, 2e8, 9e8]
