"""Values far outside any real system, which are nearly always in another unit."""

import math
import warnings
from typing import Any

import numpy as np

from mec_env._model.distributions import kind_and_values

_HERTZ = "Hz, not in GHz or MHz: 4 GHz is 4e9"
_RATE = "bits a second: 400 Mbit/s is 4e8"
_USUAL = {
    "server_hz": (1e6, math.inf, _HERTZ),
    "local_hz": (1e4, math.inf, _HERTZ),
    "cloud_hz": (1e6, math.inf, _HERTZ),
    "bandwidth_hz": (1e3, math.inf, "Hz, not in MHz or kHz: 5 MHz is 5e6"),
    "max_power_w": (0, 9.99, "watts, not in dBm or mW: 23 dBm is 0.2"),
    "noise_dbm": (-170, -20, "dBm for a whole subchannel, not in watts or per Hz: 1e-13 W is -100"),
    "cycles": (2e3, math.inf, "cycles, not in gigacycles or per bit: 1.5 gigacycles is 1.5e9"),
    "input_bits": (16, math.inf, "bits, not in megabits or megabytes: 1 MB is 8e6"),
    "kappa": (0, 1e-18, "joules a cycle for each squared Hz, not GHz: the usual is near 1e-27"),
    "backhaul_bps": (2e3, math.inf, _RATE),
    "cloud_bps": (2e3, math.inf, _RATE),
}
"""The range for the greatest value of a field, and its unit.

The ranges are our choice: wide enough for real systems, yet without the usual slips of unit.
"""


def warn_of_units(values: dict[str, Any]) -> None:
    settings = values | (values["dynamics"] or {})
    for name, (low, high, unit) in _USUAL.items():
        most = _greatest(name, settings)
        if most is not None and not low <= most <= high:
            message = f"{name}={most:g} is far outside any real system. It is in {unit}"
            warnings.warn(message, stacklevel=3)


def _greatest(name: str, settings: dict[str, Any]) -> float | None:
    """The greatest value of a field, whether it is set or comes from rows; or None."""
    if settings.get(name) is not None:
        return max(kind_and_values(settings[name])[1])
    for table in (settings["tasks"], settings["server_sites"]):
        if table and name in table:
            return np.max(table[name])
    return None
