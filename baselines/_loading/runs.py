"""The folder that a training script leaves, as a policy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from baselines._loading.checkpoints import load_model, load_policy
from baselines._policies.base import Policy
from mec_env._internal.support import needing, read_json

SETTINGS = "run.json"
MODEL = "model.zip"
WEIGHTS = "weights.npz"
POLICY = "policy.pkl"
_OURS = ("learned", "rl", "droo", "dynamic_rl", "generalist", "raw_ppo")
"""Runs of these keep weights; the others keep a model of Stable-Baselines3, or a pickled policy."""


def seed_folders(folder: Path) -> list[Path]:
    """The runs inside the folder that a script was given as `--out`."""
    return sorted(path.parent for path in folder.glob(f"seed-*/{SETTINGS}"))


def checkpoint_in(folder: Path) -> Path:
    if len(seeds := seed_folders(folder)) > 1:
        raise ValueError(f"{folder} holds {len(seeds)} runs: name one, such as {seeds[0]}")
    folder = seeds[0] if seeds else folder
    if not (folder / SETTINGS).is_file():
        raise ValueError(f"{folder} is not a saved run: it has no {SETTINGS}")
    if (folder / POLICY).is_file():
        return folder / POLICY
    algorithm = read_json(folder / SETTINGS, "run").get("algorithm")
    if not (path := folder / (WEIGHTS if algorithm in _OURS else MODEL)).is_file():
        raise ValueError(f"{folder} has no checkpoint yet: {path.name} is missing")
    return path


def is_dynamic_run(folder: Path) -> bool:
    """Whether it holds a run, or several seeds, that trained on episodes."""
    settings = next(iter(seed_folders(folder)), folder) / SETTINGS
    if not settings.is_file():
        return False
    scenario = read_json(settings, "run").get("scenario") or {}
    return scenario == "all" or scenario.get("dynamics") is not None


def steps_of(folder: Path) -> int:
    """How long the run had trained at its checkpoint."""
    curve = read_json(checkpoint_in(folder).with_name(SETTINGS), "run")["curve"]
    return int(curve[-1]["steps"]) if curve else 0


def load_run(folder: Path) -> Policy:
    """All but weights can run code when they load: open only runs that you trust."""
    run = read_json((path := checkpoint_in(folder)).with_name(SETTINGS), "run")
    if path.name == POLICY:
        return load_policy(path)["policy"]
    if path.name == WEIGHTS:
        return load_weights(path, run["algorithm"], run["settings"])
    return load_model(path, run["algorithm"], run["settings"].get("fallback", False))


def load_weights(path: Path, algorithm: str, settings: Mapping[str, Any]) -> Policy:
    """The checkpoint of a run that had these settings. Only `learned` needs torch."""
    if algorithm == "learned":
        with needing("train", "a run of `learned`"):
            from baselines._policies.learned.policy import Learned

        return Learned(weights=path)
    if algorithm == "generalist":
        from baselines._policies.dynamic.generalist import Generalist

        return Generalist(path)
    if algorithm == "raw_ppo":
        from baselines._policies.dynamic.raw_ppo import RawPpo

        return RawPpo(path)
    if algorithm == "dynamic_rl":
        from baselines._policies.dynamic import rl

        return rl.Rl(path)
    from baselines._policies.rl.droo import Droo
    from baselines._policies.rl.policy import Rl

    return Droo(path, settings.get("candidates", 1)) if algorithm == "droo" else Rl(path)
