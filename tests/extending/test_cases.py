"""Episodes from a separate implementation."""

import json

import numpy as np
import pytest

from mec_env import Decision, Extension, Instance, Terms
from tests.helpers.networks import on
from tests.helpers.paths import TESTS

CASES = json.loads((TESTS / "cases/extensions.json").read_text())


class Scripted(Extension):
    def __init__(self, script):
        self.script = {"parts": {}, "sets": {}, "charges": {}, "terms": {}} | script

    def update(self, world):
        for whole in world.arrived:
            rows = []
            for bits, cycles, earlier in self.script["parts"].get(str(whole), ()):
                after = [rows[index] for index in earlier]
                rows.append(
                    world.add_task(input_bits=bits, cycles=cycles, part_of=whole, after=after)
                )
        slot = str(round(world.state.time_s / world.state.slot_s))
        world.set(**self.script["sets"].get(slot, {}))
        world.charge(self.script["charges"].get(slot, 0))

    def terms(self, world):
        state = world.state
        fields = {name: np.zeros(state.terms.cost.shape) for name in Terms._fields}
        for user, row in enumerate(state.users.row):
            for name, values in self.script["terms"].get(str(row), {}).items():
                fields[name][user] = values
        return Terms(**fields)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_worked_case(case):
    settings = case["settings"] | {"extensions": [Scripted(case["script"])] * bool(case["script"])}
    env = on(Instance(**case["instance"]), case["tasks"], **settings)
    for user, fields in case["decisions"]:
        assert env.user == user
        *_, over, _, info = env.step(Decision(**fields))
    assert over
    scored = env.tasks["part_of"] < 0
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(env.tasks[name][scored], expected, rtol=1e-5, err_msg=name)
    assert info["mean_overhead"] == pytest.approx(case["mean_overhead"], rel=1e-5)
