"""The paths in a scenario file count from that file's folder."""

import warnings
from pathlib import Path
from typing import Any

from mec_env._files.text import PathLike

_FIELDS = ("server_sites", "user_sites", "tasks", "tracks", "path_loss", "gains")


def resolve_paths(values: dict[str, Any], file: PathLike) -> None:
    """Change the values that were read from `file`. Any that are faulty are left to their check."""
    folder = Path(file).expanduser().parent
    for name in _FIELDS:
        written = _written_path(values.get(name))
        if written is not None:
            values[name] = _with_path(values[name], folder / written)

    dynamics = values.get("dynamics")
    extensions = dynamics.get("extensions") if isinstance(dynamics, dict) else None
    if not isinstance(extensions, list):
        extensions = [extensions]
    for options in extensions:
        if isinstance(options, dict) and "graphs" in options:
            options["graphs"] = _resolved_graphs(options["graphs"], folder)


def _resolved_graphs(given: Any, folder: Path) -> Any:
    if isinstance(given, list):
        return [_resolved_graphs(entry, folder) for entry in given]
    written = _written_path(given)
    if written is None:
        return given
    if written.exists() and not (folder / written).exists():
        # Release 0.4 counted these paths from the working folder, and its files keep opening.
        warnings.warn(
            f"graphs: {written} is read from the working folder, because {folder} lacks it; write "
            "the path as it is seen from the scenario file",
            stacklevel=2,
        )
        return _with_path(given, written)
    return _with_path(given, folder / written)


def _written_path(given: Any) -> Path | None:
    """A path stands alone, or under the key `file`. It may have been written on Windows."""
    text = given.get("file") if isinstance(given, dict) else given
    if not isinstance(text, str):
        return None
    return Path(text.replace("\\", "/")).expanduser()


def _with_path(given: Any, path: Path) -> Any:
    if isinstance(given, dict):
        return given | {"file": path}
    return path
