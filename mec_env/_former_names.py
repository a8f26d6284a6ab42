"""Modules under the names by which stored pickles and specs know them."""

import importlib
import sys
from types import ModuleType

from mec_env._envs.dynamic.environments.batch import AgentsBatch
from mec_env._envs.dynamic.environments.single import AgentsCore

_NOW_IN = {
    "_model.network": ["_cost_model.network"],
    "_model.placement": ["_maps.placement"],
    "_envs.batch": ["_envs.shared.batch"],
    "_envs.continuous": ["_envs.shared.continuous"],
    "_envs.joint": ["_envs.static.joint"],
    "_envs.sequential": ["_envs.static.sequential"],
    "_envs.turns": ["_envs.static.sequential_steps"],
    "_envs.vector": ["_envs.static.vector", "_envs.dynamic.environments.vector"],
    "_envs.dynamic": ["_envs.dynamic.environments.single"],
    "_envs.dynamic_batch": ["_envs.dynamic.environments.batch"],
    "_envs.dynamic_agents": [],
    "_envs.offers": ["_envs.dynamic.environments.pickles"],
    "_dynamic.world": ["_dynamic.simulation"],
    "_envs.dynamic.env": ["_envs.dynamic.environments.single"],
    **{
        f"_envs.dynamic.{name}": [f"_envs.dynamic.{folder}.{name}"]
        for folder, names in {
            "environments": ("batch", "vector", "reward_wrappers"),
            "views": ("candidates", "raw"),
            "rewards": ("shaping", "ledger"),
            "public": ("state", "decision"),
        }.items()
        for name in names
    },
}


def keep_names(package: str, now_in: dict[str, list[str]]) -> None:
    """Let each former module of a package offer the classes of those that took its place."""
    for former, successors in now_in.items():
        held = [vars(importlib.import_module(f"{package}.{name}")) for name in successors]
        module = sys.modules.setdefault(name := f"{package}.{former}", ModuleType(name))
        for names in held:
            vars(module).update({key: it for key, it in names.items() if isinstance(it, type)})


keep_names("mec_env", _NOW_IN)
vars(sys.modules["mec_env._envs.dynamic_agents"]).update(SlotBatch=AgentsBatch, SlotEnv=AgentsCore)
