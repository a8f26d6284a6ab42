"""Tables of tasks whose sizes or weights are not simply in columns of our names."""

import pandas as pd
import pytest

from mec_env import DynamicEnv, Scenario
from tests.helpers.paths import INPUTS
from tests.helpers.playing import finished

TOKENS = INPUTS / "tokens.csv"


@pytest.mark.parametrize("column", ["prompt_tokens", 2])
@pytest.mark.parametrize("opened", [str, pd.read_csv])
def test_one_column_gives_both_sizes_by_two_factors(opened, column):
    given = {
        "file": opened(TOKENS),
        "arrival_s": "arrived_at",
        "input_bits": {"column": column, "factor": 32},
        "cycles": {"column": column, "factor": 1e6},
    }
    tasks = Scenario(tasks=given).tasks
    assert tasks["input_bits"].tolist() == [9600, 38400]
    assert tasks["cycles"].tolist() == [3e8, 1.2e9]


def test_a_column_that_is_named_twice_by_a_slip_is_refused():
    with pytest.raises(ValueError, match=r"cannot be both input_bits and cycles, unless .*factor"):
        Scenario(tasks={"file": TOKENS, "input_bits": 2, "cycles": 2})
    scaled = {"column": 2, "factor": 32}
    with pytest.raises(ValueError, match=r"cannot be both arrival_s and input_bits$"):
        Scenario(tasks={"file": TOKENS, "arrival_s": 2, "input_bits": scaled, "cycles": 1})


@pytest.mark.parametrize("title", ["popularity", "probability", "Request share (%)", "prob"])
def test_a_column_that_may_be_the_weight_draws_a_warning(title, tmp_path):
    path = tmp_path / "services.csv"
    path.write_text((INPUTS / "popularity.csv").read_text().replace("popularity", title))
    with pytest.warns(UserWarning, match='every row is drawn equally often.*"weight": '):
        Scenario(tasks=path)
    assert "weight" not in Scenario(tasks={"file": path, "weight": False}).tasks


def test_the_remedy_of_that_warning_draws_rows_by_their_popularity():
    env = DynamicEnv(tasks={"file": INPUTS / "popularity.csv", "weight": "popularity"})
    env.reset(seed=0)
    assert (finished(env)["label"] == "speech").mean() == pytest.approx(0.7, abs=0.03)


def test_a_replay_has_no_use_for_a_weight():
    rows = [{"arrival_s": 0, "popularity": 0.7, "input_bits": 1e6, "cycles": 1e8}]
    assert list(Scenario(tasks=rows).tasks) == ["arrival_s", "input_bits", "cycles"]
