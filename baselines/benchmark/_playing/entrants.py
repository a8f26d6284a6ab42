"""From what a user passes as policies to things that decide."""

import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import baselines
from baselines._loading.runs import is_dynamic_run, seed_folders
from baselines._policies.base import Own, Policy
from baselines._registry import ALL_NAMES, is_run, portable
from baselines._terminal.settings import parse_settings
from mec_env import Scenario
from mec_env._internal.environments import batches_in, is_env, signature_on
from mec_env._internal.support import DYNAMIC_ID, SLOTS_ID, SUITE_ID


def default_policies(dynamic: bool = False) -> list[str]:
    """Statically, every built-in policy but `exact`; `learned` only where torch is installed."""
    if dynamic:
        return ["local", "random", "jcorams", "greedy", "priced", "rl"]
    left_out = {"exact"} | (set() if importlib.util.find_spec("torch") else {"learned"})
    return [name for name in baselines.NAMES if name not in left_out]


def entrants_of(policies: Any, dynamic: bool = False) -> dict[str, Any]:
    """The door: one, a list or a mapping become a `Policy` by name, with `play` if dynamic."""
    if policies is None:
        policies = default_policies(dynamic)
    if isinstance(policies, Mapping):
        pairs = [(str(name), policy) for name, policy in policies.items()]
    else:
        pairs = [
            (_name_of(policy), policy)
            for policy in (policies if _are_many(policies) else [policies])
        ]
    entrants: dict[str, Any] = {}
    for name, policy in pairs:
        for label, one in _each_seed(name, policy):
            if label in entrants:
                raise ValueError(f"two policies are named {label!r}; pass a dict to name them")
            entrants[label] = _fitted(label, policy_of(one, dynamic), dynamic)
    if not entrants:
        raise ValueError("policies is empty: name at least one")
    return entrants


def need_episodes(policies: Any) -> bool:
    """Whether any of them can only be meant for the dynamic environment. None is loaded."""
    if isinstance(policies, Mapping):
        return any(map(need_episodes, policies.values()))
    if _are_many(policies):
        return any(map(need_episodes, policies))
    if isinstance(policies, str | Path):
        source, options = _split(policies)
        if {"period", "act"} & parse_settings(options).keys():
            return True
        if is_run(source):
            return is_dynamic_run(Path(source))
        return source in ALL_NAMES and source not in baselines.NAMES
    if isinstance(policies, Policy):
        return policies.dynamic is True
    model = policies[0] if _is_normalized(policies) else policies
    batches = batches_in(model.env) if is_env(getattr(model, "env", None)) else []
    signature = signature_on(getattr(model, "observation_space", None)) or {}
    env_id = batches[0].env_id if batches else signature.get("env_id")
    return env_id in (DYNAMIC_ID, SLOTS_ID, SUITE_ID)


def in_scenario(entrants: Mapping[str, Policy], scenario: Scenario) -> dict[str, Any]:
    """What plays for each of them there."""
    dynamic = scenario.dynamics is not None
    found = {name: _fitted(name, one._for(scenario), dynamic) for name, one in entrants.items()}
    acts = {name: one._act_by for name, one in entrants.items() if one._act_by}
    return found | {name: found[name].acting(rule) for name, rule in acts.items()}


def _each_seed(name: str, policy: Any) -> list[tuple[str, Any]]:
    """A list stands for training seeds, and so does the folder of a training script."""
    if _are_many(policy):
        if not policy:
            raise ValueError(f"the list of seeds of {name!r} is empty")
        return [(f"{name}/seed-{index}", one) for index, one in enumerate(policy)]
    source, options = _split(policy)
    seeds = seed_folders(Path(source)) if is_run(source) else []
    tail = "".join(f":{option}" for option in options)
    pairs = [(f"{name.removesuffix(tail)}/{seed.name}{tail}", f"{seed}{tail}") for seed in seeds]
    return pairs or [(name, policy)]


def _split(policy: Any) -> tuple[Any, list[str]]:
    """A name or a path, and the options after it. A path may hold colons of its own."""
    if not isinstance(policy, str):
        return policy, []
    name, *options = re.split(r":(?![\\/])", policy)
    if name in ALL_NAMES:
        return name, options
    source, *tail = re.split(r":(?=(?:power|period|act)=)", policy)
    return source, tail


def _options_of(policy: Any, options: list[str]) -> dict[str, Any]:
    """Only `act` may be given twice, since several extensions may each have a rule."""
    settings: dict[str, Any] = {}
    for option in options:
        [(name, value)] = parse_settings([option]).items()
        if name == "act" and name in settings:
            value = f"{settings[name]}+{value}"
        elif name in settings:
            raise ValueError(f"the policy {policy!r} has the option {name} twice")
        settings[name] = value
    return settings


def _are_many(policy: Any) -> bool:
    return isinstance(policy, list | tuple) and not _is_normalized(policy)


def _is_normalized(policy: Any) -> bool:
    return isinstance(policy, tuple) and len(policy) == 2 and hasattr(policy[1], "normalize_obs")


def _name_of(policy: Any) -> str:
    if _are_many(policy):
        raise ValueError('a list of seeds needs a name: pass a dict, as in {"mine": [a, b, c]}')
    if isinstance(policy, str | Path):
        return portable(policy).rstrip("/")
    policy = policy[0] if _is_normalized(policy) else policy
    return getattr(policy, "__name__", type(policy).__name__.lstrip("_"))


def _fitted(name: str, policy: Policy, dynamic: bool) -> Policy:
    if policy.dynamic and not dynamic:
        raise ValueError(f"policy {name!r} plays {DYNAMIC_ID}: pass dynamic=True, or --dynamic")
    if dynamic and policy.dynamic is False:
        return baselines.from_static(policy)
    return policy


def policy_of(policy: Any, dynamic: bool) -> Policy:
    if isinstance(policy, str | Path):
        source, options = _split(policy)
        env: Any = {"dynamics": {}} if dynamic else None
        settings = _options_of(policy, options)
        made = baselines.make(source, env, **settings)
        made._bare_name = None if settings.keys() - {"act"} else str(source)
        return made
    if _is_normalized(policy):
        return baselines.from_model(policy[0], normalize=policy[1])
    if isinstance(policy, type):
        raise TypeError(f"{policy.__name__} is a class: pass an object, {policy.__name__}()")
    if isinstance(policy, Policy):
        return policy
    if hasattr(policy, "decide"):
        return Own(policy)
    if hasattr(policy, "predict"):
        return baselines.from_model(policy)
    if callable(policy):
        return Own(policy)
    raise TypeError(
        "a policy is a name, a function of an instance, an object with decide(instance) or a "
        f"Stable-Baselines3 model, not {policy!r}"
    )
