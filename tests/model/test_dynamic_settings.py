"""Settings that do nothing, or that conflict."""

import dataclasses
import runpy

import pytest

from mec_env import DynamicEnv, Scenario
from mec_env._settings.fields import FIELDS
from tests.helpers.paths import ROOT


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"backhaul_s": 0.1}, "backhaul_s does nothing without backhaul_bps"),
        ({"cloud_quota": 3}, "cloud_quota does nothing without cloud_hz"),
        ({"backhaul_bps": 1e8, "num_servers": 1}, "does nothing with one server"),
        ({"deadline_s": 2, "tasks": {"bits": [1e6], "cycles": [1e9], "deadline_s": [1]}}, "beside"),
        ({"cores": 2}, "cores needs scheduler"),
        ({"scheduler": "fifo"}, "did you mean 'fcfs'"),
        ({"controls": ["power"]}, "did you mean 'power_w'"),
        ({"controls": ["power_w"], "continuous": True, "power": True}, "choose one"),
    ],
)
def test_an_idle_or_conflicting_setting_is_named(fields, message):
    with pytest.raises((ValueError, UserWarning), match=message):
        DynamicEnv(**fields)


def test_the_generated_files_follow_the_declarations():
    script = runpy.run_path(str(ROOT / "docs" / "write_settings.py"))
    for path, text in script["files"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/write_settings.py"


def test_every_field_of_a_scenario_is_declared():
    assert [field.name for field in dataclasses.fields(Scenario)] == [*FIELDS, "dynamics"]
    for name, setting in FIELDS.items():
        assert repr(getattr(Scenario, name)) == repr(setting.default)


def test_dynamics_that_replace_a_presets_own_say_what_is_lost():
    with pytest.warns(UserWarning, match="so arrival_rate_hz, deadline_s, controls will have"):
        Scenario.load("split", dynamics={"duration_s": 8})
