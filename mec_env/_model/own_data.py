"""What follows for a scenario from rows, tracks and gains that were given for it."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env._compiling import Array
from mec_env._cost_model.network import SERVER_FIELDS
from mec_env._files.tasks import SIZES
from mec_env._maps.placement import Map
from mec_env._maps.sites import own_fields
from mec_env._maps.tracks import draw_window, places_at
from mec_env._model.dynamics import DEFAULTS
from mec_env._model.gains import slots_of
from mec_env._model.tasks import Trace, checked_tasks

if TYPE_CHECKING:
    from mec_env._model.scenario import Scenario

COUNTS = ("num_users", "num_servers", "num_subchannels")
_RIVALS = {
    "gains": ("tracks", "path_loss", "server_sites", "user_sites"),
    "tracks": ("user_sites",),
}
"""Data, and the fields whose place it takes."""


def _given_by_rows(values: Mapping[str, Any]) -> dict[str, str]:
    """The fields whose values come from rows, each with the field that holds those rows."""
    by_tasks = {} if values.get("tasks") is None else dict.fromkeys(SIZES, "tasks")
    return by_tasks | dict.fromkeys(own_fields(values.get("server_sites")), "server_sites")


def overridden(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Rows that override a scenario also override the fields that they give."""
    _warn_of_lost_dynamics(base.get("dynamics") or {}, overrides.get("dynamics"))
    unset = list(_given_by_rows(overrides))
    if overrides.get("gains") is not None:
        unset += COUNTS
    elif overrides.get("tracks") is not None:
        unset.append("num_users")
    return {**base, **dict.fromkeys(unset), **overrides}


def _warn_of_lost_dynamics(before: Mapping[str, Any], after: Any) -> None:
    if not isinstance(before, Mapping) or not isinstance(after, Mapping):
        return
    lost = [name for name in before if name not in after and before[name] != DEFAULTS.get(name)]
    if lost:
        warnings.warn(
            f"dynamics replaces all of the scenario's own, so {', '.join(lost)} will have the "
            "default; name them again, or give single settings to gym.make or as compare's dynamic",
            stacklevel=4,
        )


def _with_sizes_in_tasks(given: dict[str, Any]) -> dict[str, Any]:
    """A size that is set beside a table of tasks becomes the column that the table lacks."""
    set_sizes = {name: given[name] for name in SIZES if given.get(name) is not None}
    if not set_sizes or isinstance(given.get("tasks"), Trace | None):
        return given
    tasks = checked_tasks(given["tasks"], set_sizes=set_sizes)
    return given | dict.fromkeys(set_sizes) | {"tasks": tasks}


def without_rivals(given: dict[str, Any]) -> dict[str, Any]:
    """None for what rows give. A value beside them would do nothing, so it is refused."""
    given = _with_sizes_in_tasks(given)
    for name, rivals in _RIVALS.items():
        for rival in rivals:
            if given.get(name) is not None and given.get(rival) is not None:
                raise ValueError(f"{name} takes the place of {rival}: leave one of the two out")
    by_rows = _given_by_rows(given)
    for name, rows in by_rows.items():
        if given.get(name) is not None:
            raise ValueError(f"{name} comes from the rows of {rows}: leave one of the two out")
    unset = [
        name for name in (*SIZES, *SERVER_FIELDS, "num_subchannels") if given.get(name) is None
    ]
    return {name: given[name] for name in given if name not in unset} | dict.fromkeys(by_rows)


def counts_from(values: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, int]:
    """The sizes that tracks or gains fix."""
    if values["gains"] is not None:
        source = "gains"
        counts = dict(zip(COUNTS, slots_of(values["gains"]).shape[1:], strict=True))
    elif values["tracks"] is not None:
        source = "tracks"
        counts = {"num_users": int(values["tracks"]["user"][-1]) + 1}
    else:
        return {}
    for name, count in counts.items():
        if given.get(name) not in (None, count):
            raise ValueError(f"{name} is {given[name]}, but {source} has {count}: leave it out")
    return counts


def map_at_window(scenario: "Scenario", stream: Array, replay: Any) -> tuple[Map, float]:
    """A map with users where an episode begins in the tracks, and that time. Servers that have no
    sites are spread over the ground that the tracks cover."""
    map = scenario._recipe.map
    journeys = vars(scenario)["_journeys"]
    generator = np.random.default_rng([*stream, 1])
    is_whole = replay is not None or "arrival_s" in (scenario.tasks or ())
    duration_s = math.inf if is_whole else (scenario.dynamics or DEFAULTS)["duration_s"]
    start_s = replay.get("start_s") if replay else None
    if start_s is None:
        start_s = vars(scenario).get("_start_s")
    if start_s is None:
        start_s = draw_window(journeys.spans, duration_s, generator)
    sites = map.server_sites
    if not len(sites):
        south_west, north_east = journeys.corners
        sites = generator.uniform(south_west, north_east, (scenario.num_servers, 2))
    return map._replace(server_sites=sites, user_sites=places_at(journeys, start_s)), start_s
