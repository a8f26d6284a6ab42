"""Scenario files, in TOML or JSON."""

import json
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from mec_env._files.formats import header, without_header, write_json, write_text
from mec_env._files.paths import resolve_paths
from mec_env._files.syntax import syntax_error
from mec_env._files.text import PathLike, read_text
from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS


def read_scenario(path: PathLike) -> dict[str, Any]:
    """The fields that a scenario file, saved results or a saved run sets."""
    text = read_text(path)
    if not text.strip():
        raise ValueError(f"{path} is empty")
    is_json = text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"
    try:
        values = json.loads(text, object_pairs_hook=_once) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise syntax_error(path, "JSON" if is_json else "TOML", text, error) from None
    if not isinstance(values, dict):
        raise ValueError(f"{path} must hold an object of scenario fields")
    for kind in ("results", "run"):
        if values.get("format") == header(kind)["format"]:
            recorded = without_header(values, kind, path).get("scenario")
            if not recorded:
                raise ValueError(f"{path} records no scenario: its instances were given")
            return recorded
    values = without_header(header("scenario") | values, "scenario", path)
    resolve_paths(values, path)
    return values


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dict. JSON itself would let a repeated key replace the first."""
    keys = [key for key, _ in pairs]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(f"{repeated[0]} is set twice")
    return dict(pairs)


def write_scenario(path: PathLike, values: dict[str, Any]) -> None:
    if Path(path).suffix.lower() == ".json":
        write_json(path, "scenario", values)
    else:
        write_text(path, as_toml(values))


def as_toml(values: dict[str, Any]) -> str:
    """A scenario file that explains itself. Fields that are not set appear as comments."""
    lines = [f"{key} = {_toml(value)}" for key, value in header("scenario").items()]
    lines += [
        "",
        "# A field that is per user, server or task takes a number, { choice = [...] },",
        "# { uniform = [low, high] } or { each = [...] }.",
    ]
    lines += [_explained(name, value) for name, value in values.items() if name != "dynamics"]
    if dynamics := values.get("dynamics"):
        lines += ["", "[dynamics]"]
        lines += [_explained(name, value) for name, value in dynamics.items()]
    return "\n".join(lines) + "\n"


def _explained(name: str, value: Any) -> str:
    setting = (FIELDS | DYNAMICS)[name]
    line = f"{name} = {_toml(setting.example if value is None else value)}"
    if value is None:  # It is not set, so its example stands in a comment.
        line = f"# {line}"
    return f"{line:<28} # {setting.explained()}"


def _filled(items: list[str], values: list[Any]) -> str:
    """Lines may break at any space but one inside a text or a table."""
    if any(isinstance(value, str | dict) for value in values):
        return ", ".join(items)
    return textwrap.fill(", ".join(items), break_on_hyphens=False)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + _filled(list(map(_toml, value)), value) + "]"
    if isinstance(value, float):
        short = f"{value:g}"
        if float(short) == value:
            return short.replace("e+0", "e").replace("e-0", "e-")
    if isinstance(value, str) and value.startswith("base64:"):
        return f"'{value}'"  # Python parses a long literal string many times faster.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
