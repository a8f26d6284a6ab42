"""Where a comparison's instances came from: which files, or what map."""

import os
from collections.abc import Mapping
from typing import Any

from mec_env import Scenario
from mec_env._internal.support import coverage_of, load_instances

_MOST_SHOWN = 8
"""Our choice: so many names of files take a line or two."""


def named_instances(instances: Any) -> tuple[Any, list[str] | None]:
    """A path or a mapping from names as a list and its names; anything else as it is."""
    if isinstance(instances, str | os.PathLike):
        instances = load_instances(instances)
    if isinstance(instances, Mapping):
        return list(instances.values()), list(map(str, instances))
    return instances, None


def origin_values(scenario: Scenario | None, files: list[str] | None) -> dict[str, Any]:
    coverage = coverage_of(scenario) if scenario else None
    return {"instance_files": files, "map": coverage._asdict() if coverage else None}


def origin_text(scenario: Scenario | None, files: list[str] | None) -> str:
    """A sentence to put under a table; nothing for a scenario without sites."""
    if files:
        if len(files) > _MOST_SHOWN:
            files = [*files[: _MOST_SHOWN - 1], "...", files[-1]]
        return f"Instances, in order: {', '.join(files)}"
    coverage = coverage_of(scenario) if scenario else None
    return f"The {coverage}." if coverage else ""
