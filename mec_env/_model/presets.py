"""The named scenarios, as their differences from the default."""

import math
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


_GOLDEN_ANGLE = 2.4
"""In radians, and rounded. A sunflower turns by this much from one seed to the next."""


def _crowd(count: int, x_m: float, y_m: float, radius_m: float) -> list[list[float]]:
    """Users spread evenly over a disc, as a sunflower's seeds are."""
    sites: list[list[float]] = []
    for user in range(count):
        distance_m = radius_m * math.sqrt((user + 0.5) / count)
        angle = _GOLDEN_ANGLE * user
        east_m = distance_m * math.cos(angle)
        north_m = distance_m * math.sin(angle)
        sites.append([round(x_m + east_m), round(y_m + north_m)])
    return sites


TASKS: dict[str, dict[str, Any]] = {
    "steady": {"dynamics": {}},
    "rush": {
        "server_sites": [[x, y] for x in (25, 125, 225) for y in (25, 125, 225)],
        "user_sites": _crowd(15, 45, 50, 25) + _crowd(11, 205, 140, 20) + _crowd(10, 125, 125, 120),
        "dynamics": {"burst_s": 3, "arrival_rate_hz": 0.8, "speed_mps": 0.3},
    },
    "road": {
        "server_sites": [[100 * k, 20 * (k % 2)] for k in range(9)],
        "dynamics": {
            "speed_mps": {"uniform": [19.4, 38.9]},
            "heading_deg": {"choice": [90, 270]},
            "coherence_s": 0.05,
        },
    },
    "harvest": {
        "kappa": 1e-28,
        "dynamics": {
            "battery_j": {"uniform": [0.05, 0.15]},
            "harvest_w": {"uniform": [0.004, 0.012]},
            "controls": ["local_hz", "power_w"],
        },
    },
    "tiers": {
        "input_bits": {"uniform": [1e6, 6e6]},
        "cycles": {"uniform": [0.5e9, 1.5e9]},
        "server_hz": {"choice": [1e9, 2e9, 8e9]},
        "quota": 8,
        "dynamics": {
            "scheduler": "fcfs",
            "backhaul_bps": 4e8,
            "backhaul_s": 0.01,
            "cloud_hz": 1e10,
            "cloud_s": 0.2,
            "cloud_quota": 3,
        },
    },
    "classes": {
        "tasks": {
            "label": ["urgent", "tolerant"],
            "weight": [2, 1],
            "input_bits": [1e6, 6e6],
            "cycles": [3e8, 2.4e9],
            "deadline_s": [0.6, 8],
        },
        "quota": 8,
        "dynamics": {"scheduler": "fcfs", "controls": ["priority"]},
    },
    "split": {
        "input_bits": {"uniform": [4e6, 16e6]},
        "cycles": {"uniform": [2e9, 4e9]},
        "kappa": 1e-27,
        "dynamics": {"arrival_rate_hz": 0.45, "deadline_s": 8, "controls": ["share", "local_hz"]},
    },
    "city": {"num_users": 300, "num_servers": 75, "area_m": 720, "dynamics": {"duration_s": 10}},
}
"""The dynamic presets, which are the tasks of the suite. Their values never change."""
EXTENDED: dict[str, dict[str, Any]] = {
    "drones": {
        "num_users": 20,
        "path_loss_db": 110,
        "path_loss_slope_db": 20,
        "noise_dbm": -80,
        "server_sites": [[x, y] for x in (150, 450) for y in (150, 450)],
        "user_sites": [[75 * x, 75 * y] for x in range(9) for y in range(9)],
        "dynamics": {
            "slot_s": 0.2,
            "duration_s": 60,
            "speed_mps": {"uniform": [0, 5]},
            "arrival_rate_hz": {"each": [1.5] * 6 + [0.2] * 14},
            "extensions": [{"name": "Drones"}],
        },
    },
    "cache": {
        "tasks": {
            "label": list("ABCDEFGHIJ"),
            "weight": [round(rank**-0.8, 3) for rank in range(1, 11)],
            "input_bits": [3.36e6] * 10,
            "cycles": [1e9] * 10,
        },
        "dynamics": {"extensions": [{"name": "ServiceCache"}]},
    },
    "workflow": {
        "num_users": 24,
        "num_servers": 6,
        "area_m": 200,
        "input_bits": {"uniform": [4e6, 12e6]},
        "cycles": {"uniform": [2e9, 4e9]},
        "dynamics": {
            "duration_s": 20,
            "arrival_rate_hz": 0.25,
            "deadline_s": 8,
            "send_queue": True,
            "extensions": [{"name": "Workflows", "parts": 20, "levels": 6, "download_bps": 7e6}],
        },
    },
}
"""The tasks of the extended suite, likewise. So the defaults of their extensions never change."""
ALL_TASKS = TASKS | EXTENDED
ALL_PRESETS = PRESETS | ALL_TASKS
