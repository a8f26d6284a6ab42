"""Scenario files, in TOML or JSON."""

import json
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from mec_env._files.formats import header, without_header, write_json, write_text
from mec_env._files.syntax import syntax_error
from mec_env._files.text import PathLike, read_text

MEANINGS = {
    "num_users": "users; leave it out to use every row of user_sites",
    "num_servers": "servers; leave it out to use every row of server_sites",
    "num_subchannels": "subchannels, which every cell reuses",
    "quota": "per server: users admitted; by default the subchannel count",
    "area_m": "side of the square, in metres",
    "min_distance_m": "nearer users count as this far, in metres",
    "bandwidth_hz": "width of one subchannel, in Hz",
    "noise_dbm": "noise in one subchannel, in dBm",
    "path_loss_db": "path loss at 1 km, in dB",
    "path_loss_slope_db": "further loss for ten times the distance, in dB",
    "shadowing_db": "standard deviation of log-normal shadowing, in dB",
    "fading": '"rayleigh" or "none"',
    "interference": "whether cells on one subchannel hear each other",
    "max_power_w": "per user: most transmit power, in watts",
    "min_power_w": "least transmit power, in watts",
    "amplifier_efficiency": "transmitted power over power drawn",
    "input_bits": "per user: task input, in bits",
    "cycles": "per user: CPU cycles of the task",
    "local_hz": "per user: own CPU speed, in Hz",
    "server_hz": "per server: CPU speed, in Hz",
    "time_weight": "per user: weight of latency, 0 to 1; energy has the rest",
    "kappa": "a local cycle takes kappa * local_hz^2 joules",
    "server_sites": "a CSV or GeoJSON path from this file, or [[x_m, y_m], ...]",
    "user_sites": "the same for users",
    "merge_sites_m": "server sites this near become one, in metres; 0 keeps all",
    "tasks": "a CSV path, whose rows take the place of input_bits and cycles",
    "tracks": "dynamic: a CSV, SUMO XML or folder path, with users' positions over time",
    "path_loss": "a CSV path with distance_m and loss_db, in place of the formula",
    "gains": "dynamic: an .npy path, of (slots, users, servers, subchannels)",
    "slot_s": "time between decisions, in seconds",
    "duration_s": "how long tasks arrive, in seconds",
    "arrival_rate_hz": "per user: tasks a second",
    "burst_s": "mean busy or silent spell, in seconds; busy doubles the rate",
    "deadline_s": "per task: from its arrival until it fails, in seconds",
    "failure_cost": "in place of a failed task's weighted latency",
    "speed_mps": "per user: speed, in metres a second",
    "heading_deg": "per user: course, clockwise from north; else at random",
    "max_gap_s": "a user is away between fixes of its track this far apart",
    "coherence_s": "how long fading stays correlated, in seconds",
    "battery_j": "per user: capacity and first charge, in joules; else no limit",
    "harvest_w": "per user: power that recharges the battery, in watts",
    "scheduler": '"shared", "fcfs" or "deadline"',
    "cores": "tasks that an ordered server runs at once",
    "backhaul_bps": "between any two servers, in bits a second; else no forwarding",
    "backhaul_s": "its delay, in seconds",
    "cloud_hz": "each task's speed in the cloud, in Hz; else no cloud",
    "cloud_bps": "from any server to the cloud, in bits a second",
    "cloud_s": "its delay, in seconds",
    "cloud_quota": "the cloud's seats; else no limit",
    "controls": "which of these a decision may set",
}
_EXAMPLES = {
    "quota": 4,
    "server_sites": "servers.csv",
    "user_sites": "users.csv",
    "input_bits": 3.36e6,
    "cycles": 1e9,
    "server_hz": 4e9,
    "merge_sites_m": 5.0,
    "tasks": "tasks.csv",
    "tracks": "tracks.csv",
    "path_loss": "path_loss.csv",
    "gains": "gains.npy",
    "burst_s": 2.0,
    "heading_deg": {"choice": [90, 270]},
    "battery_j": 5.0,
    "backhaul_bps": 4e8,
    "cloud_hz": 1e10,
    "cloud_quota": 8,
    "controls": ["share", "local_hz", "power_w", "priority"],
}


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
            if not (recorded := without_header(values, kind, path).get("scenario")):
                raise ValueError(f"{path} records no scenario: its instances were given")
            return recorded
    values = without_header(header("scenario") | values, "scenario", path)
    for name in ("server_sites", "user_sites", "tasks", "tracks", "path_loss", "gains"):
        holder, key = (
            (values[name], "file") if isinstance(values.get(name), dict) else (values, name)
        )
        if isinstance(holder.get(key), str):
            written = Path(holder[key].replace("\\", "/")).expanduser()
            holder[key] = Path(path).expanduser().parent / written
    return values


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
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
        "# A per-user or per-server field takes a number, { choice = [...] },",
        "# { uniform = [low, high] } or { each = [...] }.",
    ]
    lines += [_explained(name, value) for name, value in values.items() if name != "dynamics"]
    if dynamics := values.get("dynamics"):
        lines += ["", "[dynamics]", *(_explained(*setting) for setting in dynamics.items())]
    return "\n".join(lines) + "\n"


def _explained(name: str, value: Any) -> str:
    setting = f"{name} = {_toml(_EXAMPLES[name] if value is None else value)}"
    return f"{'# ' * (value is None) + setting:<28} # {MEANINGS[name]}"


def _filled(items: list[str], values: list[Any]) -> str:
    """Lines may break at any space but one inside a text."""
    if any(isinstance(value, str) for value in values):
        return ", ".join(items)
    return textwrap.fill(", ".join(items), break_on_hyphens=False)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + _filled(list(map(_toml, value)), value) + "]"
    if isinstance(value, float) and float(short := f"{value:g}") == value:
        return short.replace("e+0", "e").replace("e-0", "e-")
    if isinstance(value, str) and value.startswith("base64:"):
        return f"'{value}'"  # Python parses a long literal string many times faster.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
