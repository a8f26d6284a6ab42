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


NO_SIZES = {
    "file": INPUTS / "no_sizes.csv",
    "arrival_s": "end_timestamp",
    "cycles": {"column": "duration", "factor": 1e9},
}


def test_the_scenario_gives_a_size_that_the_table_lacks(tmp_path):
    env = DynamicEnv(tasks=NO_SIZES, input_bits=1e6)
    env.reset(seed=0)
    tasks = finished(env)
    assert tasks["input_bits"].tolist() == [1e6, 1e6]
    assert tasks["cycles"].tolist() == [2e8, 3e8]
    env.scenario.save(tmp_path / "saved.toml")
    assert Scenario.load(tmp_path / "saved.toml") == env.scenario


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("cycles\n2e8\n2e8", {"input_bits": 1e6}),
        ("cycles_per_bit\n200\n200", {"input_bits": 1e6}),
        ("input_bits\n1e6\n1e6", {"cycles": 2e8}),
        ("arrival_s;user\n0,5;0\n1,5;1", {"input_bits": 1e6, "cycles": 2e8}),
        ("label\nmaps\nchess", {"input_bits": 1e6, "cycles": 2e8}),
    ],
)
def test_either_size_or_both_may_be_set(text, sizes, tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_text(text)
    tasks = Scenario(tasks=path, **sizes).tasks
    assert tasks["input_bits"].tolist() == [1e6, 1e6]
    assert tasks["cycles"].tolist() == [2e8, 2e8]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tasks": NO_SIZES}, "set the scenario's own to one number"),
        ({"tasks": NO_SIZES | {"input_bits": 1e6}}, "set the scenario's own to one number"),
        ({"tasks": NO_SIZES, "input_bits": {"uniform": [1e6, 2e6]}}, "takes one number"),
        ({"tasks": NO_SIZES, "input_bits": -1}, "input_bits takes a positive number"),
        ({"tasks": NO_SIZES, "input_bits": 1e6, "cycles": 1e9}, "cycles comes from the rows"),
        ({"tasks": {"bits": [1e6], "cycles_per_bit": [9]}, "cycles": 1e9}, "cycles comes from"),
        ({"tasks": INPUTS / "tasks.csv", "input_bits": 1e6}, "input_bits comes from the rows"),
    ],
)
def test_a_size_is_given_exactly_once(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


def test_a_set_size_does_not_hide_a_column_that_may_hold_it():
    rows = [{"size_kb": 420, "cycles": 9e8}]
    with pytest.warns(UserWarning, match="'size_kb' is not read, so every task gets the scen"):
        Scenario(tasks=rows, input_bits=1e6)
    tasks = Scenario(tasks={"file": rows, "input_bits": False}, input_bits=1e6).tasks
    assert tasks["input_bits"].tolist() == [1e6]
