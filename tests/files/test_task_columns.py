"""Tables of tasks whose sizes or weights are not simply in columns of our names."""

import pandas as pd
import pytest

from mec_env import Scenario
from tests.helpers.paths import INPUTS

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
