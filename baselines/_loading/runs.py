"""The folder that a training script leaves, as a policy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from baselines._loading.checkpoints import load_model, load_policy
from baselines._policies.base import Policy
from mec_env._internal.support import known, needing, read_json

SETTINGS = "run.json"
MODEL = "model.zip"
WEIGHTS = "weights.npz"
POLICY = "policy.pkl"
READER = "weights_reader"
"""The field of a run's settings that says which of `_READERS` reads its weights. It is None in a
run that keeps a model of Stable-Baselines3 or a pickled policy, and missing in an older run."""
_READERS = ("learned", "rl", "droo", "dynamic_rl", "generalist", "raw_ppo")


def seed_folders(folder: Path) -> list[Path]:
    """The runs inside the folder that a script was given as `--out`."""
    return sorted(path.parent for path in folder.glob(f"seed-*/{SETTINGS}"))


def checkpoint_in(folder: Path) -> Path:
    """The file that holds the policy of a run, or of the only run inside the folder."""
    seeds = seed_folders(folder)
    if len(seeds) > 1:
        raise ValueError(f"{folder} holds {len(seeds)} runs: name one, such as {seeds[0]}")
    if seeds:
        folder = seeds[0]
    if not (folder / SETTINGS).is_file():
        raise ValueError(f"{folder} is not a saved run: it has no {SETTINGS}")
    if (folder / POLICY).is_file():
        return folder / POLICY
    if (folder / MODEL).is_file():
        return folder / MODEL
    reader = _reader_in(read_json(folder / SETTINGS, "run"))
    if not (folder / WEIGHTS).is_file():
        missing = MODEL if reader is None else WEIGHTS
        raise ValueError(f"{folder} has no checkpoint yet: {missing} is missing")
    if reader is None:
        raise ValueError(
            f"{folder} does not say which policy reads its {WEIGHTS}: resume it with more steps, "
            f"or name the policy, as in raw_ppo:weights={(folder / WEIGHTS).as_posix()}"
        )
    return folder / WEIGHTS


def _reader_in(run: Mapping[str, Any]) -> str | None:
    """Where the run names no reader, its algorithm may have the name of one."""
    if run.get(READER) is not None:
        return known(READER, run[READER], _READERS)
    if run.get("algorithm") in _READERS:
        return run["algorithm"]
    return None


def is_dynamic_run(folder: Path) -> bool:
    """Whether it holds a run, or several seeds, that trained on episodes."""
    runs = seed_folders(folder) or [folder]
    settings = runs[0] / SETTINGS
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
    path = checkpoint_in(folder)
    run = read_json(path.with_name(SETTINGS), "run")
    if path.name == POLICY:
        return load_policy(path)["policy"]
    if path.name == WEIGHTS:
        return load_weights(path, _reader_in(run), run["settings"])
    return load_model(path, run["algorithm"], run["settings"].get("fallback", False))


def load_weights(path: Path, reader: str | None, settings: Mapping[str, Any]) -> Policy:
    """The checkpoint of a run that had these settings. Only `learned` needs torch."""
    if reader == "learned":
        with needing("train", "a run of `learned`"):
            from baselines._policies.learned.policy import Learned

        return Learned(weights=path)
    if reader == "generalist":
        from baselines._policies.dynamic.generalist import Generalist

        return Generalist(path)
    if reader == "raw_ppo":
        from baselines._policies.dynamic.raw_ppo import RawPpo

        return RawPpo(path)
    if reader == "dynamic_rl":
        from baselines._policies.dynamic import rl

        return rl.Rl(path)
    if reader == "droo":
        from baselines._policies.rl.droo import Droo

        return Droo(path, settings.get("candidates", 1))
    from baselines._policies.rl.policy import Rl

    return Rl(path)
