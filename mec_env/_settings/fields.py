"""The fields of a `Scenario`."""

from mec_env._frozen import FrozenDict
from mec_env._settings.declaring import (
    COUNT,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Setting,
    beside,
    beside_graphs,
)

_SIDE = Range("a positive number, up to 1e12", POSITIVE.low, 1e12)
_NEAR = Range("a positive number, from 1e-12 to 1e12", 1e-12, 1e12)
_DECIBELS = Range("a number from -500 to 500", -500, 500)
_LOSS = Range("a loss from 0 to 500 dB", 0, 500)
_SLOPE = Range("a loss from 0 to 100 dB a decade", 0, 100)
_DEVIATION = Range("a deviation from 0 to 50 dB", 0, 50)
_EFFICIENCY = Range("a number above 0 and at most 1", POSITIVE.low, 1)
_WEIGHT = Range("a number from 0 to 1", 0, 1)
_GAINS = beside("gains")
_OWN_CHANNEL = beside("path_loss") | _GAINS
_STILL_IN_LOAD = ". It only enters the estimate of the load, which agents and priced rules see"
_SPEEDS = FrozenDict(choice=(0.5e9, 0.8e9, 1e9))

FIELDS = {
    "num_users": Setting(36, COUNT, "users; leave it out to use every row of user_sites"),
    "num_servers": Setting(9, COUNT, "servers; leave it out to use every row of server_sites"),
    "num_subchannels": Setting(4, COUNT, "subchannels, which every cell reuses"),
    "quota": Setting(None, COUNT, "its seats; else one a subchannel", per="server", example=4),
    "area_m": Setting(250.0, _SIDE, "side of the square", "metres"),
    "min_distance_m": Setting(1.0, _NEAR, "nearer users count as this far", "metres"),
    "bandwidth_hz": Setting(5e6, POSITIVE, "width of one subchannel", "Hz"),
    "noise_dbm": Setting(-100.0, _DECIBELS, "noise in one subchannel", "dBm"),
    "path_loss_db": Setting(140.7, _LOSS, "path loss at 1 km", "dB", idle=_OWN_CHANNEL),
    "path_loss_slope_db": Setting(
        36.7, _SLOPE, "more at ten times as far", "dB", idle=_OWN_CHANNEL
    ),
    "shadowing_db": Setting(
        0.0, _DEVIATION, "deviation of log-normal shadowing", "dB", idle=_GAINS
    ),
    "fading": Setting("rayleigh", ("rayleigh", "none"), '"rayleigh" or "none"', idle=_GAINS),
    "interference": Setting(True, bool, "whether cells on one subchannel hear each other"),
    "max_power_w": Setting(0.1, POSITIVE, "most transmit power", "watts", "user"),
    "min_power_w": Setting(1e-6, POSITIVE, "least transmit power", "watts"),
    "amplifier_efficiency": Setting(1.0, _EFFICIENCY, "transmitted power over power drawn"),
    "input_bits": Setting(
        3.36e6,
        POSITIVE,
        "task input",
        "bits",
        "user",
        example=3.36e6,
        idle=beside_graphs("input_bits"),
    ),
    "cycles": Setting(
        1e9,
        POSITIVE,
        "CPU cycles of the task",
        per="user",
        example=1e9,
        idle=beside_graphs("cycles", _STILL_IN_LOAD),
    ),
    "local_hz": Setting(_SPEEDS, POSITIVE, "own CPU speed", "Hz", "user"),
    "server_hz": Setting(4e9, POSITIVE, "CPU speed", "Hz", "server", example=4e9),
    "time_weight": Setting(0.5, _WEIGHT, "weight of latency; energy has the rest", per="user"),
    "kappa": Setting(5e-27, POSITIVE, "a local cycle takes kappa * local_hz^2 joules"),
    "server_sites": Setting(
        None, None, "a CSV or GeoJSON path, or [[x_m, y_m], ...]", example="servers.csv"
    ),
    "user_sites": Setting(None, None, "the same for users", example="users.csv"),
    "merge_sites_m": Setting(
        None, NOT_NEGATIVE, "server sites this near become one", "metres", example=5.0
    ),
    "tasks": Setting(
        None, None, "a CSV path, in place of input_bits and cycles", example="tasks.csv"
    ),
    "tracks": Setting(None, None, "dynamic: a CSV, SUMO or folder path", example="tracks.csv"),
    "path_loss": Setting(None, None, "a CSV path, with distance_m and loss_db", example="loss.csv"),
    "gains": Setting(
        None, None, "dynamic: an .npy path, with each slot's gains", example="gains.npy"
    ),
}
