"""A Stable-Baselines3 model's file, or any other policy's, with the environment that it learned in.

The environment is one more member of a model's zip file. So weights and running statistics are
replaced together, and Stable-Baselines3 still loads the file.
"""

import copy
import importlib
import pickle
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from baselines._agents.packing import packed
from baselines._agents.rollout import Actor
from baselines._agents.unwrapped_env import Plain
from baselines._agents.users_env import Borrowed
from baselines._loading.agents import agent_in, from_model, statistics_of
from baselines._policies.agent import Agent
from baselines._policies.base import Policy
from mec_env._internal.environments import signature_on, signed
from mec_env._internal.support import header, known, needing, replacing, without_header

_MEMBER = "mec_hetnet_environment.pkl"
_LOADING_ERRORS = (
    AttributeError,
    EOFError,
    ImportError,
    KeyError,
    RuntimeError,
    ValueError,
    pickle.UnpicklingError,
    zipfile.BadZipFile,
)
"""What a damaged file raises, or one whose classes are not here."""


def algorithms() -> dict[str, Any]:
    """Every algorithm of Stable-Baselines3 and sb3-contrib, by name."""
    with needing("train", "a Stable-Baselines3 model"):
        libraries = [importlib.import_module(name) for name in ("stable_baselines3", "sb3_contrib")]
    offered = {name: getattr(library, name) for library in libraries for name in library.__all__}
    return {name: kind for name, kind in offered.items() if hasattr(kind, "learn")}


def save_model(model: Any, env: Any, path: Path, algorithm: str) -> None:
    """`algorithm` is the run's name for it. One of the user's own is saved as its class."""
    agent = agent_in(model, env)
    content = header("environment") | {
        "algorithm": _algorithm_to_save(model, agent, algorithm),
        "statistics": [vars(running) for running in statistics_of(env)],
    }
    if isinstance(agent.stage, Plain):
        normalize = agent.actor.normalize
        content["plain"] = asdict(agent.stage)
        content["normalize"] = pickle.dumps(normalize) if normalize else None
    else:
        content["wrapped"] = agent.stage.packed_with(None)

    twin = copy.copy(model)  # Whoever loads the model alone is then told of missing wrappers.
    signature = signature_on(model.observation_space)
    if signature:
        signature = signature | {"wrappers": agent.core.wrappers}
        twin.observation_space = signed(copy.copy(model.observation_space), signature)
    with replacing(path) as draft:
        twin.save(draft)
        with zipfile.ZipFile(draft, "a") as archive:
            archive.writestr(_MEMBER, packed(content))


def _algorithm_to_save(model: Any, agent: Agent, algorithm: str) -> str | type | None:
    """A stock algorithm's name, or the user's class; None where the run's name for it will do."""
    names = {kind: name for name, kind in algorithms().items()}
    if type(model) in names:
        return names[type(model)]
    if algorithm in algorithms() and agent.actor.stock:
        return None
    return type(model)


def load_model(path: Path, algorithm: str, fallback: bool) -> Policy:
    """`algorithm` and `fallback` are what the run records, for a file that does not say."""
    with _loading(path):
        saved = _environment_in(path) or {}
        kind: Any = saved.get("algorithm") or algorithm
        if not isinstance(kind, type):
            kind = algorithms()[known("algorithm", kind, algorithms())]
        # Without these, loading would reseed the caller's generators and allocate a replay buffer.
        model = kind.load(path, device="cpu", custom_objects={"seed": None, "buffer_size": 1})
        if "wrapped" in saved:
            env, _ = pickle.loads(saved["wrapped"])
            return Agent(Actor(model), Borrowed(env))
        if "plain" in saved:
            normalize = pickle.loads(saved["normalize"]) if saved["normalize"] else None
            return Agent(Actor(model, normalize), Plain(**saved["plain"]))
        return from_model(model, fallback=fallback)


def save_policy(policy: Policy, states: list[Any], path: Path) -> None:
    """`states` is what its learner needs to go on."""
    with replacing(path) as draft:
        draft.write_bytes(packed(header("policy") | {"policy": policy, "states": states}))


def load_policy(path: Path) -> dict[str, Any]:
    with _loading(path):
        return without_header(pickle.loads(path.read_bytes()), "policy", path)


@contextmanager
def _loading(path: Path) -> Iterator[None]:
    try:
        yield
    except _LOADING_ERRORS as error:
        raise ValueError(f"{path} does not load: {error}") from None


def restore_statistics(env: Any, path: Path) -> None:
    """Give the environment's wrappers the running statistics that were saved with the model."""
    saved = _environment_in(path)
    statistics = statistics_of(env)
    if saved is None:
        if statistics:
            warnings.warn(f"{path} holds no running statistics, so they start anew", stacklevel=3)
        return
    shapes = [running.mean.shape for running in statistics]
    if shapes != [state["mean"].shape for state in saved["statistics"]]:
        raise ValueError(
            f"{path} was trained under other normalising wrappers than this environment has; "
            "wrap it as it was, or choose another --out"
        )
    for running, state in zip(statistics, saved["statistics"], strict=True):
        vars(running).update(state)


def _environment_in(path: Path) -> dict[str, Any] | None:
    """None for a file of release 0.1.0."""
    with zipfile.ZipFile(path) as archive:
        if _MEMBER not in archive.namelist():
            return None
        return without_header(pickle.loads(archive.read(_MEMBER)), "environment", path)
