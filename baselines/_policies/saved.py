"""The folder that a training script leaves, as a policy."""

import importlib
import pickle
from pathlib import Path

from baselines._policies.base import Policy
from baselines._policies.trained import from_model
from mec_env._extras import needing
from mec_env._files import read_json
from mec_env._model.checks import known

SETTINGS, MODEL, WEIGHTS = "run.json", "model.zip", "weights.npz"
_LIBRARIES = {"PPO": "stable_baselines3", "DQN": "stable_baselines3", "MaskablePPO": "sb3_contrib"}


def seed_folders(folder: Path) -> list[Path]:
    """The runs inside the folder that a script was given as `--out`."""
    return sorted(path.parent for path in folder.glob(f"seed-*/{SETTINGS}"))


def load_run(folder: Path) -> Policy:
    """A Stable-Baselines3 file can run code when it loads: open only runs that you trust."""
    if len(seeds := seed_folders(folder)) > 1:
        raise ValueError(f"{folder} holds {len(seeds)} runs: name one, such as {seeds[0]}")
    folder = seeds[0] if seeds else folder
    if not (folder / SETTINGS).is_file():
        raise ValueError(f"{folder} is not a saved run: it has no {SETTINGS}")
    run = read_json(folder / SETTINGS, "run")
    algorithm = known("algorithm", run.get("algorithm"), [*_LIBRARIES, "learned"])
    path = folder / (WEIGHTS if algorithm == "learned" else MODEL)
    if not path.is_file():
        raise ValueError(f"{folder} has no checkpoint yet: {path.name} is missing")
    with needing("train", "a saved run"):
        if algorithm == "learned":
            from baselines._policies.learned.policy import Learned

            return Learned(weights=path)
        kind = getattr(importlib.import_module(_LIBRARIES[algorithm]), algorithm)
    try:
        # Without these, loading would reseed the caller's generators and allocate DQN's buffer.
        model = kind.load(path, device="cpu", custom_objects={"seed": None, "buffer_size": 1})
    except (ValueError, KeyError, RuntimeError, pickle.UnpicklingError) as error:
        raise ValueError(f"{path} does not load: {error}") from None
    return from_model(model, fallback=run["settings"].get("fallback", False))
