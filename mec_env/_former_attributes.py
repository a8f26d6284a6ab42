"""Ready extensions as release 0.4 pickled them, brought into their present form.

The extensions are code to read and to copy, and a copy has no old pickles. So their migrations are
kept here, and each class is given its `__setstate__` from outside. A deep copy comes this way too,
also of a user's subclass, so a migration must leave all but the old form alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mec_env._frozen import frozen
from mec_env._model.extension import Extension
from mec_env.extensions import Drones, ServiceCache, Workflows

_Attributes = dict[str, Any]

_AIRFRAME = {
    "blade_power_w": 79.86,
    "induced_power_w": 88.63,
    "tip_speed_mps": 120.0,
    "induced_speed_mps": 4.03,
    "drag_ratio": 0.6,
    "air_density_kg_m3": 1.225,
    "rotor_solidity": 0.05,
    "disc_area_m2": 0.503,
}
_THRIFTY_MPS = 10.2
"""Release 0.4 had only that airframe, which takes the least power at this speed."""

_CACHE_NAMES = {
    "names": "services",
    "places": "num_held",
    "used": "recency",
    "asked": "offered",
    "sent": "num_sent",
    "hits": "num_hits",
    "loads": "num_loads",
}
_WORKFLOW_NAMES = {
    "hz": "mean_hz",
    "flows": "parts_of",
    "done": "ended",
    "edges": "num_edges",
    "crossings": "num_crossings",
}


def _migrate_drones(attributes: _Attributes) -> None:
    if "blade_power_w" in attributes:
        return
    for option, value in _AIRFRAME.items():
        attributes.setdefault(option, value)
    if "paths" in attributes and "paths_m" not in attributes:  # It is in mid-episode.
        for former, present in (("places", "places_m"), ("paths", "paths_m")):
            points = attributes.pop(former)  # Complex numbers: east + north i.
            attributes[present] = np.stack([points.real, points.imag], axis=-1)
        attributes["thrifty_mps"] = _THRIFTY_MPS


def _migrate_cache(attributes: _Attributes) -> None:
    if _has_former_names(attributes, _CACHE_NAMES):
        _rename(attributes, _CACHE_NAMES)


def _migrate_workflows(attributes: _Attributes) -> None:
    attributes["graphs"] = frozen(attributes.get("graphs"))  # They were plain lists.
    if not _has_former_names(attributes, _WORKFLOW_NAMES):
        return
    _rename(attributes, _WORKFLOW_NAMES)
    if "open" in attributes:
        attributes["open_tasks"] = attributes.pop("open")
    attributes.setdefault("with_edges_in_input", set())
    attributes["inputs_of"] = {}
    attributes["result_bits"] = {}
    for row, (inputs, result_bits) in attributes.pop("data").items():
        attributes["inputs_of"][row] = dict(inputs)
        if result_bits > 0:
            attributes["result_bits"][row] = result_bits


def _has_former_names(attributes: _Attributes, now_called: dict[str, str]) -> bool:
    has_all_former = attributes.keys() >= now_called.keys()
    return has_all_former and attributes.keys().isdisjoint(now_called.values())


def _rename(attributes: _Attributes, now_called: dict[str, str]) -> None:
    for former, present in now_called.items():
        attributes[present] = attributes.pop(former)


def _migrate_on_unpickling(kind: type[Extension], migrate: Callable[[_Attributes], None]) -> None:
    def set_state(extension: Extension, state: Any) -> None:
        if isinstance(state, tuple):  # A user's subclass has `__slots__`.
            state, slots = state
            for name, value in slots.items():
                setattr(extension, name, value)
        vars(extension).update(state or {})
        migrate(vars(extension))

    kind.__setstate__ = set_state  # type: ignore[attr-defined]


_migrate_on_unpickling(Drones, _migrate_drones)
_migrate_on_unpickling(ServiceCache, _migrate_cache)
_migrate_on_unpickling(Workflows, _migrate_workflows)
