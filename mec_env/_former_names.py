"""Modules and classes under the names by which stored pickles and specs know them."""

import importlib
import sys
from types import ModuleType

_IN = "_envs.dynamic.environments"
_NOW_IN = {
    "_model.network": ["_cost_model.network"],
    "_model.placement": ["_maps.placement"],
    "_envs.batch": ["_envs.shared.batch"],
    "_envs.continuous": ["_envs.shared.continuous"],
    "_envs.joint": ["_envs.static.joint"],
    "_envs.sequential": ["_envs.static.sequential"],
    "_envs.turns": ["_envs.static.sequential_steps"],
    "_envs.vector": ["_envs.static.vector", f"{_IN}.vector"],
    "_envs.dynamic_batch": [f"{_IN}.batch"],
    "_envs.dynamic_agents": [
        f"{_IN}.batch AgentsBatch SlotBatch",
        f"{_IN}.single AgentsCore SlotEnv",
    ],
    "_envs.offers": [f"{_IN}.pickles Reader Offers"],
    "_envs.dynamic": [f"{_IN}.single"],
    "_envs.dynamic.env": [f"{_IN}.single"],
    "_envs.dynamic.batch": [f"{_IN}.batch", f"{_IN}.slots_batch"],
    "_envs.dynamic.vector": [f"{_IN}.vector"],
    "_envs.dynamic.reward_wrappers": [f"{_IN}.reward_wrappers"],
    "_envs.dynamic.state": ["_envs.dynamic.public.state"],
    "_envs.dynamic.decision": ["_envs.dynamic.public.decision"],
    "_envs.dynamic.candidates": [f"{_IN}.pickles Reader Candidates Offers"],
    "_envs.dynamic.raw": [f"{_IN}.pickles Reader RawView"],
    "_envs.dynamic.shaping": [f"{_IN}.pickles Reader Shaping"],
    "_envs.dynamic.ledger": [f"{_IN}.pickles Reader Ledger PlainReward"],
    "_dynamic.world": [f"{_IN}.pickles"],
}


def keep_names(package: str, now_in: dict[str, list[str]]) -> None:
    """Let each former module offer the classes of those that took its place.

    After such a module may come one of its classes, and then that class's former names.
    """
    for former, successors in now_in.items():
        for successor, *renamed in map(str.split, successors):
            held = vars(importlib.import_module(f"{package}.{successor}"))
            classes = {name: kind for name, kind in held.items() if isinstance(kind, type)}
            classes |= dict.fromkeys(renamed[1:], held[renamed[0]]) if renamed else {}
            name = f"{package}.{former}"
            vars(sys.modules.setdefault(name, ModuleType(name))).update(classes)


keep_names("mec_env", _NOW_IN)
