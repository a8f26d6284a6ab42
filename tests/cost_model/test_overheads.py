import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mec_env import Instance, Scenario, evaluate, overheads
from tests.helpers.instances import instances


@given(instances(), st.integers(0, 2**32))
def test_each_overhead_is_exactly_that_of_evaluate(instance, seed):
    shape = 8, instance.num_users
    actions = np.random.default_rng(seed).integers(1 + instance.gain[0].size, size=shape)
    assert overheads(instance, actions).tolist() == [
        evaluate(instance, a).overhead for a in actions
    ]


def test_lists_views_no_actions_and_a_dead_link():
    instance = Instance(gain=[[[1e-10, 0]], [[1e-10, 0]]])
    expected = [instance.local_overhead.sum(), np.inf, evaluate(instance, [1, 0]).overhead]
    assert overheads(instance, [[0, 0], [2, 0], [1, 0]]).tolist() == expected
    assert overheads(instance, np.array([[0, 2, 1], [0, 0, 0]], np.uint8).T).tolist() == expected
    assert overheads(instance, np.zeros((0, 2), int)).shape == (0,)


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ([0, 1], r"a row of 2 integers for each action, not shape \(2,\)"),
        ([[0, 1, 2]], r"not shape \(1, 3\)"),
        ([[0, 1], [0]], "unequal length"),
        ([[0, 1.5]], "float64"),
        ([[0, 1], [37, 0]], "from 0 to 36, not 37"),
        ([[0, -1]], "not -1"),
    ],
)
def test_bad_actions_are_named(actions, words):
    with pytest.raises(ValueError, match=words):
        overheads(Scenario(num_users=2).sample(0), actions)
