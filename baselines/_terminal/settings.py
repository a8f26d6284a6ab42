"""Settings as they are typed on a command line."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from mec_env import Scenario
from mec_env._internal.support import ScenarioLike, dynamic_scenario, static_scenario


def parse_value(text: str) -> Any:
    """JSON or a number, or else the text itself."""
    with suppress(ValueError):
        return json.loads(text)
    with suppress(ValueError):
        return float(text)
    truth_values = {"true": True, "false": False}
    return truth_values.get(text.lower(), text)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """`["a=1", "b=x"]` as a dict."""
    parsed = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise ValueError(f"a setting is written name=value, not {setting!r}")
        parsed[name.strip()] = parse_value(value.strip())
    return parsed


def scenario_from(
    source: ScenarioLike | None, settings: Iterable[str], dynamic: bool = False
) -> Scenario:
    load = dynamic_scenario if dynamic else static_scenario
    return load("default" if source is None else source, **parse_settings(settings))
