"""Policies by name."""

import importlib
import inspect
import os
from pathlib import Path
from typing import Any

from baselines._policies.base import Policy
from baselines._policies.saved import load_run
from mec_env._internal.support import PathLike, known, needing

_CLASSES = {
    "local": "simple:Local",
    "offload": "jcorams.algorithm:Offload",
    "random": "simple:Random",
    "jcorams": "jcorams.algorithm:Jcorams",
    "hoda": "hoda:Hoda",
    "hjtora": "hjtora:Hjtora",
    "greedy": "greedy:Greedy",
    "search": "search:Search",
    "exact": "exact:Exact",
    "learned": "learned.policy:Learned",
    "rl": "rl.policy:Rl",
}
NAMES = tuple(_CLASSES)


def make(name: PathLike, env: Any = None, **options: Any) -> Policy:
    """A policy: one of `NAMES`, or the folder of a run that a training script saved.

    `env` is an environment, vector environment or scenario; only `predict` needs it. `options` go
    to the policy, as in `make("search", moves=10_000)`. Every policy accepts `seed`.
    """
    if is_run(name):
        for option in options:
            known("option of a saved run:", option, ["seed"])
        policy = load_run(Path(name))
    else:
        module, class_name = _CLASSES[known("policy", name, NAMES)].split(":")
        with needing("train", f"the policy {name!r}"):
            kind = getattr(importlib.import_module(f"baselines._policies.{module}"), class_name)
        accepted = inspect.signature(kind).parameters
        for option in options:
            known(f"option of {name}:", option, dict.fromkeys([*accepted, "seed"]))
        if isinstance(options.get("start"), str):
            options["start"] = make(options["start"])
        policy = kind(**{key: value for key, value in options.items() if key in accepted})
    return policy.bound_to(env)


def is_run(name: Any) -> bool:
    """A built-in name always means the built-in policy; write `./search` for such a folder."""
    if not isinstance(name, str):
        return isinstance(name, os.PathLike)
    return name not in NAMES and (
        "/" in name or os.sep in name or (bool(name) and Path(name).is_dir())
    )
