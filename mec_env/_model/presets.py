"""The named scenarios, as their differences from the default."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {"fading": "none"},
    "small": {"num_users": 6, "num_servers": 3, "num_subchannels": 2, "area_m": 150},
    "crowded": {"num_users": 50},
    "mixed": {
        "input_bits": {"uniform": [1e6, 6e6]},
        "cycles": {"uniform": [0.5e9, 2e9]},
        "time_weight": {"uniform": [0.1, 0.9]},
        "server_hz": {"uniform": [2e9, 8e9]},
        "quota": {"choice": [2, 3, 4]},
    },
    "large": {"num_users": 360, "num_servers": 90, "area_m": 790},
}
