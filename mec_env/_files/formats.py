"""How our own files are written and read: replaced whole, and with a version."""

import io
import json
import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mec_env._files.degrees import migrate_sites
from mec_env._files.text import PathLike, read_text

_VERSIONS = {"scenario": 5, "results": 5, "sweep": 5, "run": 5, "environment": 3, "leaderboard": 2}
"""Other kinds are at version 1. Later versions add fields. From 2 on, a scenario must state
the unit of doubtful sites, and from 4 on, its tasks share the ids and the clock of its tracks."""


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write; it takes the place of `path` only once it is complete."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def header(kind: str) -> dict[str, Any]:
    """What every file of ours says about itself."""
    return {"format": f"mec-hetnet-{kind}", "format_version": _VERSIONS.get(kind, 1)}


def without_header(content: Any, kind: str, path: PathLike) -> dict[str, Any]:
    """The content of a file of this kind, once its header shows that we can read it."""
    expected = header(kind)
    if not isinstance(content, Mapping) or str(content.get("format")) != expected["format"]:
        raise ValueError(f"{path} is not a mec-hetnet {kind} file")
    version = content.get("format_version")
    if not re.fullmatch(r"[1-9]\d*(\.0*)?", str(version)):
        raise ValueError(f"{path}: format_version takes a whole number, not {version}")
    number = float(str(version))  # An .npz file holds it as an array.
    if number > expected["format_version"]:
        raise ValueError(
            f"{path} has format version {version}, and this release reads version "
            f"{expected['format_version']}: upgrade mec-hetnet"
        )
    values = {key: value for key, value in content.items() if key not in expected}
    scenario = values if kind == "scenario" else values.get("scenario")
    if number == 1 and isinstance(scenario, dict):
        migrate_sites(scenario, str(path))
    if number < 4 and isinstance(scenario, dict) and scenario.get("tracks"):
        _keep_aligned(scenario.get("tasks"))
    return values


def _keep_aligned(tasks: Any) -> None:
    """Before version 4, tasks were saved with an episode's own users and times."""
    if isinstance(tasks, dict) and "arrival_s" in tasks and "file" not in tasks:
        users = tasks.get("user", [])
        if not isinstance(users, list) or all(isinstance(user, float) for user in users):
            tasks.setdefault("aligned", True)


def write_json(path: PathLike, kind: str, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({**header(kind), **content}, indent=2) + "\n")


def read_json(path: PathLike, kind: str) -> dict[str, Any]:
    try:
        return without_header(json.loads(read_text(path)), kind, path)
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None


def write_arrays(path: PathLike, kind: str, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **header(kind), **arrays)


def read_arrays(path: PathLike, kind: str) -> dict[str, Any]:
    data = Path(path).expanduser().read_bytes()
    try:
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False).items())
    except Exception:  # NumPy and zipfile let many kinds of error out of a bad file.
        raise ValueError(f"{path} is damaged, or is not a mec-hetnet {kind} file") from None
    return without_header(arrays, kind, path)
