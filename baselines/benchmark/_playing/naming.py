"""Reading what a user passes as policies: their names, their seeds and their options."""

import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from baselines._loading.runs import seed_folders
from baselines._registry import ALL_NAMES, NAMES, is_run, portable
from baselines._terminal.settings import parse_settings


def default_policies(dynamic: bool = False) -> list[str]:
    """Statically, every built-in policy but `exact`; `learned` only where torch is installed."""
    if dynamic:
        return ["local", "random", "jcorams", "greedy", "priced", "rl"]
    left_out = {"exact"}
    if not importlib.util.find_spec("torch"):
        left_out.add("learned")
    return [name for name in NAMES if name not in left_out]


def named_policies(policies: Any) -> list[tuple[str, Any]]:
    """Each policy, as it was passed, with the name of its row. Each training seed has a row."""
    if isinstance(policies, Mapping):
        pairs = [(str(name), policy) for name, policy in policies.items()]
    elif are_many(policies):
        pairs = [(_name_of(policy), policy) for policy in policies]
    else:
        pairs = [(_name_of(policies), policies)]
    rows = []
    for name, policy in pairs:
        rows += _each_seed(name, policy)
    return rows


def _name_of(policy: Any) -> str:
    if are_many(policy):
        raise ValueError('a list of seeds needs a name: pass a dict, as in {"mine": [a, b, c]}')
    if isinstance(policy, str | Path):
        return portable(policy).rstrip("/")
    if is_model_and_normalizer(policy):
        policy, _ = policy
    return getattr(policy, "__name__", type(policy).__name__.lstrip("_"))


def _each_seed(name: str, policy: Any) -> list[tuple[str, Any]]:
    """A list stands for training seeds, and so does the folder of a training script."""
    if are_many(policy):
        if not policy:
            raise ValueError(f"the list of seeds of {name!r} is empty")
        return [(f"{name}/seed-{index}", trained) for index, trained in enumerate(policy)]
    source, options = split_options(policy)
    folders = seed_folders(Path(source)) if is_run(source) else []
    if not folders:
        return [(name, policy)]
    # "runs/mine:period=1" becomes "runs/mine/seed-0:period=1", and so on.
    tail = "".join(f":{option}" for option in options)
    stem = name.removesuffix(tail)
    return [(f"{stem}/{folder.name}{tail}", f"{folder}{tail}") for folder in folders]


def split_options(policy: Any) -> tuple[Any, list[str]]:
    """A name or a path, and the options after it. A path may hold colons of its own."""
    if not isinstance(policy, str):
        return policy, []
    # A colon before a slash is that of a drive, in an option such as weights=C:\w.npz.
    name, *options = re.split(r":(?![\\/])", policy)
    if name in ALL_NAMES:
        return name, options
    path, *options = re.split(r":(?=(?:power|period|act)=)", policy)
    return path, options


def options_of(policy: str | Path) -> dict[str, Any]:
    """Only `act` may be given twice, since several extensions may each have a rule."""
    _, texts = split_options(policy)
    options: dict[str, Any] = {}
    for text in texts:
        [(name, value)] = parse_settings([text]).items()
        if name not in options:
            options[name] = value
        elif name == "act":
            options[name] = f"{options[name]}+{value}"
        else:
            raise ValueError(f"the policy {policy!r} has the option {name} twice")
    return options


def are_many(policy: Any) -> bool:
    return isinstance(policy, list | tuple) and not is_model_and_normalizer(policy)


def is_model_and_normalizer(policy: Any) -> bool:
    return isinstance(policy, tuple) and len(policy) == 2 and hasattr(policy[1], "normalize_obs")
