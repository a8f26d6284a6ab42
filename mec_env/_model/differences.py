"""A scenario in a few words: how it differs from another."""

import json
from collections.abc import Iterable
from dataclasses import fields
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from mec_env._model.dynamics import DEFAULTS
from mec_env._model.extension_checksums import checksum
from mec_env._model.extension_records import Extensions
from mec_env._model.scenario import Scenario, preset_of

_known: WeakKeyDictionary[Scenario, dict[str, str]] = WeakKeyDictionary()
_LONGEST_TEXT = 50
"""In characters, so that a caption stays short. A checksum stands for a longer value."""


def differences(scenario: Scenario, preset: str = "default") -> dict[str, str]:
    """The fields and dynamic settings that are not the preset's, each as a short text."""
    usual = _texts(_preset(preset))
    return {name: text for name, text in _texts(scenario).items() if text != usual[name]}


def nearest_preset(scenario: Scenario, names: Iterable[str]) -> str:
    """One with an extension is near only to scenarios that have that extension too."""
    near = [name for name in names if _kinds(_preset(name)) <= _kinds(scenario)]
    return min(near, key=lambda name: len(differences(scenario, name)))


def _kinds(scenario: Scenario) -> set[type]:
    extensions = (scenario.dynamics or DEFAULTS)["extensions"]
    return set(map(type, extensions.originals())) if extensions else set()


def scenario_name(scenario: Scenario) -> str:
    """The preset that it was made from, and what was changed in it."""
    preset = preset_of(scenario)
    changes = ", ".join(f"{name}={text}" for name, text in differences(scenario, preset).items())
    return f"{preset} with {changes}" if changes else preset


@cache
def _preset(name: str) -> Scenario:
    return Scenario.load(name)


def _texts(scenario: Scenario) -> dict[str, str]:
    if scenario not in _known:
        values = {field.name: getattr(scenario, field.name) for field in fields(Scenario)}
        values |= values.pop("dynamics") or DEFAULTS
        _known[scenario] = {name: _text(value) for name, value in values.items()}
    return _known[scenario]


def _text(value: Any) -> str:
    if isinstance(value, Extensions):
        return repr(value)
    if isinstance(value, float):
        short = f"{value:g}"
        return short if float(short) == value else repr(value)
    text = json.dumps(value, default=repr, separators=(",", ":"))
    return text if len(text) <= _LONGEST_TEXT else f"<data {checksum(text)}>"
