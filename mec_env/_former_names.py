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

    Args:
        package: The package in which all the modules are, or were.
        now_in: For each former module, the modules that took its place. If a class was renamed,
            its module is followed by its present name and then its former names, between spaces.
    """
    for former, successors in now_in.items():
        former_name = f"{package}.{former}"
        for successor in successors:
            classes = _classes_of(package, successor)
            module = sys.modules.setdefault(former_name, ModuleType(former_name))
            vars(module).update(classes)


def _classes_of(package: str, successor: str) -> dict[str, type]:
    """The classes of a module, under their present names and any former ones."""
    module_name, *class_names = successor.split()
    members = vars(importlib.import_module(f"{package}.{module_name}"))
    classes = {name: member for name, member in members.items() if isinstance(member, type)}
    if class_names:
        present_name, *former_names = class_names
        for name in former_names:
            classes[name] = members[present_name]
    return classes


keep_names("mec_env", _NOW_IN)
