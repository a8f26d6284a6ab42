"""Episodes from a separate implementation."""

import json

import numpy as np
import pytest

from mec_env import Decision, Instance
from tests.helpers.networks import on
from tests.helpers.paths import TESTS

CASES = json.loads((TESTS / "cases/extensions.json").read_text())[:1]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_worked_case(case):
    env = on(Instance(**case["instance"]), case["tasks"], **case["settings"])
    for user, fields in case["decisions"]:
        assert env.user == user
        *_, over, _, info = env.step(Decision(**fields))
    assert over
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(env.tasks[name], expected, rtol=1e-5, err_msg=name)
    assert info["mean_overhead"] == pytest.approx(case["mean_overhead"], rel=1e-5)
