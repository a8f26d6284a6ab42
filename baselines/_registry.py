"""Policies by name."""

import hashlib
import importlib
import inspect
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from baselines._loading.runs import checkpoint_in, load_run, steps_of
from baselines._policies.base import Policy, name_of, scenario_of
from baselines._policies.dynamic.rule import from_rule
from baselines._policies.dynamic.snapshots import PERIOD, from_static
from baselines._policies.power import Tuned
from mec_env._internal.support import NOT_NEGATIVE, PathLike, known, needing, number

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
_DYNAMIC_CLASSES = {
    "local": "dynamic.simple:Local",
    "random": "dynamic.simple:Random",
    "greedy": "dynamic.priced:Greedy",
    "priced": "dynamic.priced:Priced",
    "rl": "dynamic.rl:Rl",
    "tuned": "dynamic.tuned:TunedPrices",
    "generalist": "dynamic.generalist:Generalist",
    "rollout": "dynamic.rollout:Rollout",
    "raw_ppo": "dynamic.raw_ppo:RawPpo",
    "nearest": "dynamic.classic:nearest",
    "least_loaded": "dynamic.classic:least_loaded",
    "lyapunov": "dynamic.classic:lyapunov",
}
NAMES = tuple(_CLASSES)
ALL_NAMES = tuple(_CLASSES | _DYNAMIC_CLASSES)


def make(name: PathLike, env: Any = None, **options: Any) -> Policy:
    """A policy: one of `NAMES`, or the folder of a run that a training script saved.

    `env` is an environment, vector environment or scenario; only `predict` needs it. `options` go
    to the policy, as in `make("search", moves=10_000)`. Every policy accepts `seed`, and a
    static one `power="tuned"`: its `decide` then returns its links and the caps of `tune_power`.

    If `env` is dynamic, so is the policy. There `local`, `random`, `greedy` and `rl` are rules of
    their own, beside those that are only dynamic. Any other name, or any with the option `period`,
    is the static policy under `from_static`. `act` names a rule of the scenario's extension.
    """
    dynamic = env is not None and scenario_of(env).dynamics is not None
    period = options.pop("period") if dynamic and "period" in options else None
    act = options.pop("act", None)
    tuned = known("power", options.pop("power", "rule"), ("rule", "tuned")) == "tuned"
    made: dict[str, Any] = {"options": json.loads(json.dumps(options, default=_as_json))}
    if is_run(name):
        for option in options:
            known("option of a saved run:", option, ["seed", "power"])
        policy = load_run(Path(name))
        made = {"run": portable(name), **made, "checksum": _checksum(checkpoint_in(Path(name)))}
        made["steps"] = steps_of(Path(name))
    else:
        policy = _built_in(known("policy", name, ALL_NAMES), dynamic and period is None, options)
        made = {"policy": name, **made}
        if options.get("weights") is not None:
            made["checksum"] = _checksum(options["weights"])
    policy._made = made
    if tuned and (dynamic or policy.dynamic):
        raise ValueError("power=tuned is for the static problem, not for the dynamic environment")
    policy = Tuned(policy) if tuned else policy
    if dynamic and (period is not None or policy.dynamic is False):
        policy = from_static(policy, PERIOD if period is None else period)
    return (policy if act is None else policy.acting(act)).bound_to(env)


def portable(path: PathLike) -> str:
    """With forward slashes, which every system reads."""
    return os.fspath(path).replace(os.sep, "/")


def _as_json(option: Any) -> Any:
    if isinstance(option, os.PathLike):
        return portable(option)
    return option.tolist() if hasattr(option, "tolist") else f"<{name_of(option)}>"


def _checksum(path: PathLike) -> str:
    return hashlib.sha256(Path(path).expanduser().read_bytes()).hexdigest()[:16]


def _built_in(name: str, dynamic: bool, options: dict[str, Any]) -> Policy:
    classes = _CLASSES | _DYNAMIC_CLASSES if dynamic else _DYNAMIC_CLASSES | _CLASSES
    module, class_name = classes[name].split(":")
    with needing("train", f"the policy {name!r}"):
        kind = getattr(importlib.import_module(f"baselines._policies.{module}"), class_name)
    accepted = getattr(kind, "options", None) or inspect.signature(kind).parameters
    if not isinstance(kind, type):  # A rule, whose first parameter is the state.
        accepted = list(accepted)[1:]
    for option in options:
        known(f"option of {name}:", option, dict.fromkeys([*accepted, "seed", "power", "act"]))
    if isinstance(options.get("start"), str):
        options["start"] = make(options["start"])
    if "rule" in options:
        rules = [other for other in ALL_NAMES if other != name]
        options["rule"] = make(known("rule", options["rule"], rules), {"dynamics": {}})
    taken = {key: value for key, value in options.items() if key in accepted}
    if isinstance(kind, type):
        return kind(**taken)
    return from_rule(partial(kind, **{k: number(k, v, NOT_NEGATIVE) for k, v in taken.items()}))


def is_run(name: Any) -> bool:
    """A built-in name always means the built-in policy; write `./search` for such a folder."""
    if not isinstance(name, str):
        return isinstance(name, os.PathLike)
    return name not in ALL_NAMES and (
        "/" in name or os.sep in name or (bool(name) and Path(name).is_dir())
    )
