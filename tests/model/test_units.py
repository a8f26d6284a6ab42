"""Values that seem to be in another unit."""

import pytest

from mec_env import Scenario


@pytest.mark.parametrize(
    ("field", "wrong", "unit", "extreme"),
    [
        ("server_hz", 4, "GHz", 1e8),
        ("bandwidth_hz", 5, "MHz", 180e3),
        ("max_power_w", 23, "dBm", 2),
        ("noise_dbm", 1e-13, "watts", -138),
        ("cycles", 1.5, "gigacycles", 1e5),
    ],
)
def test_a_value_in_another_unit_warns_and_a_real_extreme_does_not(field, wrong, unit, extreme):
    with pytest.warns(UserWarning, match=f"{field}=.*{unit}"):
        Scenario(**{field: wrong})
    assert getattr(Scenario(**{field: extreme}), field) == extreme
