"""What `help()` shows of the things that have no public name of their own."""

import dataclasses

from mec_env import Scenario, State, World
from mec_env._envs.dynamic.extending.changes import _FIELDS
from mec_env._envs.dynamic.extending.world import WorldFields
from mec_env._envs.dynamic.public.state import Accrued, Hosts, Routes, Tasks, Users
from mec_env._model.instance import Instance, InstanceKeywords
from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS


def test_a_state_explains_every_field_of_its_parts():
    for part in (Users, Hosts, Tasks, Accrued, Routes):
        assert [name for name in part._fields if f" {name}: " not in part.__doc__] == []
        assert part.__doc__.split("\n")[0] in State.__doc__


def test_a_scenario_explains_every_setting():
    assert [name for name in FIELDS | DYNAMICS if f" {name} (default" not in Scenario.__doc__] == []
    assert "bandwidth_hz (default 5e6): width of one subchannel, in Hz." in Scenario.__doc__


def test_a_checker_knows_the_very_keywords_that_are_taken():
    assert set(WorldFields.__annotations__) == set(_FIELDS)
    assert [name for name in _FIELDS if f" {name}: " not in World.set.__doc__] == []
    fields = [field.name for field in dataclasses.fields(Instance)]
    assert ["gain", *InstanceKeywords.__annotations__] == fields
