"""`mec_env.options`: what each check lets through, and the words in which it refuses."""

import re

import numpy as np
import pytest

from mec_env.options import check_choice, check_number, check_numbers, check_whole_number


@pytest.mark.parametrize(
    ("check", "bounds", "taken", "refused", "words"),
    [
        (check_number, {}, -1e300, np.inf, "a finite number"),
        (check_number, {"above": 0}, 5e-324, 0, "a positive number"),
        (check_number, {"above": 1.5}, 1.6, 1.5, "a number above 1.5"),
        (check_number, {"above": 0, "at_most": 1}, 1, 1.1, "a positive number, up to 1"),
        (check_number, {"at_least": 0}, 0, -1e-9, "a number of at least 0"),
        (check_number, {"at_most": 0}, 0, 1e-9, "a number of at most 0"),
        (check_number, {"at_least": 1, "at_most": 5000}, 5000, 0, "a number from 1 to 5,000"),
        (check_numbers, {"above": 0}, 3, 0, "a positive number"),
        (check_whole_number, {}, -3, 1e30, "a finite whole number"),
        (check_whole_number, {"at_least": 1}, 1, 1.5, "a whole number of at least 1"),
        (check_whole_number, {"at_least": 1, "at_most": 9}, 9, 10, "a whole number from 1 to 9"),
    ],
)
def test_a_bound_holds_and_the_error_states_it(check, bounds, taken, refused, words):
    assert check("size", taken, **bounds) == taken
    for value in (refused, np.nan, None, True, "3"):
        with pytest.raises(ValueError, match=re.escape(f"size takes {words}, not ")):
            check("size", value, **bounds)


def test_values_come_back_in_plain_types():
    assert type(check_number("size", np.int32(3))) is float
    assert type(check_whole_number("size", np.float32(3))) is int
    assert check_numbers("size", [[1, 2]]).dtype == np.float64
    with pytest.raises(ValueError, match=r"size takes one number, not \[1, 2\]"):
        check_number("size", [1, 2])


def test_two_lower_bounds_are_refused():
    with pytest.raises(TypeError, match="either above or at_least"):
        check_number("size", 1, above=0, at_least=0)


def test_a_choice_that_is_like_none_lists_them_all():
    with pytest.raises(ValueError, match="unknown miss 7; choose from: fetch, close"):
        check_choice("miss", 7, ("fetch", "close"))
