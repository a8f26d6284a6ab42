"""A Stable-Baselines3 model's file, with the environment that it was trained in.

The environment is one more member of the model's zip file. So weights and running statistics are
replaced together, and Stable-Baselines3 still loads the file.
"""

import copy
import importlib
import pickle
import warnings
import zipfile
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
from mec_env._internal.support import header, needing, replacing, without_header

_MEMBER = "mec_hetnet_environment.pkl"


def algorithms() -> dict[str, Any]:
    """Every algorithm of Stable-Baselines3 and sb3-contrib, by name."""
    with needing("train", "a Stable-Baselines3 model"):
        libraries = [importlib.import_module(name) for name in ("stable_baselines3", "sb3_contrib")]
    offered = {name: getattr(library, name) for library in libraries for name in library.__all__}
    return {name: kind for name, kind in offered.items() if hasattr(kind, "learn")}


def save_model(model: Any, env: Any, path: Path) -> None:
    agent = agent_in(model, env)
    stage, normalize = agent.stage, agent.actor.normalize
    content = header("environment") | {
        "algorithm": next((k for k, kind in algorithms().items() if type(model) is kind), None),
        "statistics": [vars(running) for running in statistics_of(env)],
    }
    if isinstance(stage, Plain):
        content |= {"plain": asdict(stage), "normalize": normalize and pickle.dumps(normalize)}
    else:
        content["wrapped"] = stage.packed_with(None)
    twin = copy.copy(model)  # Whoever loads the model alone is then told of missing wrappers.
    if signature := signature_on(model.observation_space):
        signature = signature | {"wrappers": agent.core.wrappers}
        twin.observation_space = signed(copy.copy(model.observation_space), signature)
    with replacing(path) as draft:
        twin.save(draft)
        with zipfile.ZipFile(draft, "a") as archive:
            archive.writestr(_MEMBER, packed(content))


def load_model(path: Path, algorithm: str, fallback: bool) -> Policy:
    """`algorithm` and `fallback` are what the run records, for a file that does not say."""
    try:
        saved = _environment_in(path) or {}
        # Without these, loading would reseed the caller's generators and allocate a replay buffer.
        model = algorithms()[saved.get("algorithm") or algorithm].load(
            path, device="cpu", custom_objects={"seed": None, "buffer_size": 1}
        )
        if "wrapped" in saved:
            return Agent(Actor(model), Borrowed(pickle.loads(saved["wrapped"])[0]))
        if "plain" in saved:
            normalize = saved["normalize"] and pickle.loads(saved["normalize"])
            return Agent(Actor(model, normalize), Plain(**saved["plain"]))
        return from_model(model, fallback=fallback)
    except (
        *(ValueError, KeyError, RuntimeError, AttributeError, ImportError),
        *(pickle.UnpicklingError, zipfile.BadZipFile),
    ) as error:
        raise ValueError(f"{path} does not load: {error}") from None


def restore_statistics(env: Any, path: Path) -> None:
    """Give the environment's wrappers the running statistics that were saved with the model."""
    saved, running = _environment_in(path), statistics_of(env)
    if saved is None:
        if running:
            warnings.warn(f"{path} holds no running statistics, so they start anew", stacklevel=3)
        return
    if [one.mean.shape for one in running] != [one["mean"].shape for one in saved["statistics"]]:
        raise ValueError(
            f"{path} was trained under other normalising wrappers than this environment has; "
            "wrap it as it was, or choose another --out"
        )
    for one, state in zip(running, saved["statistics"], strict=True):
        vars(one).update(state)


def _environment_in(path: Path) -> dict[str, Any] | None:
    """None for a file of release 0.1.0."""
    with zipfile.ZipFile(path) as archive:
        if _MEMBER not in archive.namelist():
            return None
        return without_header(pickle.loads(archive.read(_MEMBER)), "environment", path)
