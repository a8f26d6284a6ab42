"""Where a comparison's instances came from: which files, or what map."""

import os
from collections.abc import Mapping
from typing import Any

from mec_env import Scenario
from mec_env._internal.support import coverage_of, load_instances

_MOST_SHOWN = 8


def named_instances(instances: Any) -> tuple[Any, list[str] | None]:
    """A path or a mapping from names as a list and its names; anything else as it is."""
    if isinstance(instances, str | os.PathLike):
        instances = load_instances(instances)
    if isinstance(instances, Mapping):
        return list(instances.values()), list(map(str, instances))
    return instances, None


def origin_values(scenario: Scenario | None, files: list[str] | None) -> dict[str, Any]:
    coverage = scenario and coverage_of(scenario)
    return {"instance_files": files, "map": coverage._asdict() if coverage else None}


def origin_text(scenario: Scenario | None, files: list[str] | None) -> str:
    """A sentence to put under a table; nothing for a scenario without sites."""
    if files:
        shown = (
            files if len(files) <= _MOST_SHOWN else [*files[: _MOST_SHOWN - 1], "...", files[-1]]
        )
        return f"Instances, in order: {', '.join(shown)}"
    return f"The {coverage}." if (coverage := scenario and coverage_of(scenario)) else ""
