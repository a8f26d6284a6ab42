"""Policies by name."""

from __future__ import annotations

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
from baselines._types import ScenarioOrEnv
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
ANY_DYNAMIC_SCENARIO: dict[str, Any] = {"dynamics": {}}
"""As the `env` of `make`, this asks for a policy's dynamic form."""
_CHECKSUM_DIGITS = 16
"""Our choice: 64 bits tell any two files of weights apart, and are short enough to read."""


def make(name: PathLike, env: ScenarioOrEnv | None = None, **options: object) -> Policy:
    """Make a built-in policy, or load the one that a training script saved.

    The static policies, which `NAMES` lists, decide one instance:

        local      Nobody offloads.
        offload    JCORAMS's matchings, for all users.
        random     Random links.
        jcorams    The paper's matching games.
        hoda       A published heuristic.
        hjtora     A published local search.
        greedy     Adds the offloader that helps most, again and again.
        search     Simulated annealing.
        exact      The optimum, for small instances.
        learned    A network that imitates `search`. It needs torch.
        rl         A network that learned from the reward alone.

    The dynamic policies play episodes:

        nearest, least_loaded, lyapunov    Classic rules.
        priced        A rule that puts a price on the harm that a task does to others.
        tuned         `priced`, with the prices that were found for each task of the suite.
        generalist    A network that starts as `tuned`.
        raw_ppo       PPO from random weights and physical quantities.
        rollout       A slow planner, which tries answers on drawn futures.

    If `env` is dynamic, so is the policy. There `local`, `random`, `greedy` and `rl` are rules of
    their own. Any other static name, or any with the option `period`, is the static policy under
    `from_static`.

    Args:
        name: One of the names above, or the folder of a saved run.
        env: An environment, a vector of them or a scenario. `predict` needs it.
        **options: They go to the policy, as in `make("search", moves=10_000)`. Every policy
            accepts `seed`, and `act`, which names a rule of the scenario's extension. A static
            one accepts `power="tuned"`: its `decide` then returns its links and the caps of
            `tune_power`.

    Returns:
        The policy, bound to `env`.

    Example:
        >>> import baselines
        >>> from mec_env import Scenario
        >>> instance = Scenario.load("small").sample(0)
        >>> baselines.make("search", moves=1000).decide(instance)
        array([5, 4, 2, 6, 3, 1])
    """
    dynamic = env is not None and scenario_of(env).dynamics is not None
    period: Any = options.pop("period", None) if dynamic else None
    act = options.pop("act", None)
    tunes_power = known("power", options.pop("power", "rule"), ("rule", "tuned")) == "tuned"

    if is_run(name):
        policy = _saved_run(name, options)
    else:
        policy = _built_in(known("policy", name, ALL_NAMES), dynamic and period is None, options)

    if tunes_power:
        if dynamic or policy.dynamic:
            raise ValueError(
                "power=tuned is for the static problem, not for the dynamic environment"
            )
        policy = Tuned(policy)
    if dynamic and (period is not None or policy.dynamic is False):
        policy = from_static(policy, PERIOD if period is None else period)
    if act is not None:
        policy = policy.acting(str(act))
    return policy.bound_to(env)


def _saved_run(name: PathLike, options: dict[str, Any]) -> Policy:
    for option in options:
        known("option of a saved run:", option, ["seed", "power"])
    folder = Path(name)
    policy = load_run(folder)
    policy._made = {
        "run": portable(name),
        "options": _recorded(options),
        "checksum": _checksum(checkpoint_in(folder)),
        "steps": steps_of(folder),
    }
    return policy


def _built_in(name: str, dynamic: bool, options: dict[str, Any]) -> Policy:
    record = {"policy": name, "options": _recorded(options)}
    policy = _constructed(name, _class_or_rule(name, dynamic), options)
    if options.get("weights") is not None:
        record["checksum"] = _checksum(options["weights"])
    policy._made = record
    return policy


def _class_or_rule(name: str, dynamic: bool) -> Any:
    """Where a name has both a static and a dynamic form, `dynamic` chooses."""
    if name in _DYNAMIC_CLASSES and (dynamic or name not in _CLASSES):
        module, attribute = _DYNAMIC_CLASSES[name].split(":")
    else:
        module, attribute = _CLASSES[name].split(":")
    with needing("train", f"the policy {name!r}"):
        return getattr(importlib.import_module(f"baselines._policies.{module}"), attribute)


def _constructed(name: str, kind: Any, options: dict[str, Any]) -> Policy:
    is_rule = not isinstance(kind, type)
    accepted = list(getattr(kind, "options", None) or inspect.signature(kind).parameters)
    if is_rule:
        del accepted[0]  # That is the state.
    for option in options:
        known(f"option of {name}:", option, dict.fromkeys([*accepted, "seed", "power", "act"]))
    taken = {key: value for key, value in options.items() if key in accepted}

    # Two options name another policy: where `search` starts, and the rule that `rollout` follows.
    if isinstance(taken.get("start"), str):
        taken["start"] = make(taken["start"])
    if "rule" in taken:
        rules = [other for other in ALL_NAMES if other != name]
        taken["rule"] = make(known("rule", taken["rule"], rules), ANY_DYNAMIC_SCENARIO)

    if is_rule:
        numbers = {key: number(key, value, NOT_NEGATIVE) for key, value in taken.items()}
        return from_rule(partial(kind, **numbers))
    return kind(**taken)


def portable(path: PathLike) -> str:
    """With forward slashes, which every system reads."""
    return os.fspath(path).replace(os.sep, "/")


def _recorded(options: dict[str, Any]) -> dict[str, Any]:
    """The options as results keep them."""
    return json.loads(json.dumps(options, default=_as_json))


def _as_json(option: Any) -> Any:
    if isinstance(option, os.PathLike):
        return portable(option)
    return option.tolist() if hasattr(option, "tolist") else f"<{name_of(option)}>"


def _checksum(path: PathLike) -> str:
    weights = Path(path).expanduser().read_bytes()
    return hashlib.sha256(weights).hexdigest()[:_CHECKSUM_DIGITS]


def is_run(name: Any) -> bool:
    """A built-in name always means the built-in policy; write `./search` for such a folder."""
    if not isinstance(name, str):
        return isinstance(name, os.PathLike)
    if not name or name in ALL_NAMES:
        return False
    return "/" in name or os.sep in name or Path(name).is_dir()
