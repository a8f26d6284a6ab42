"""The settings under a scenario's `dynamics`, and the controls that a decision may set."""

from mec_env._settings.declaring import (
    COUNT,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Setting,
    beside,
    without,
)

CONTROLS = {
    "share": "a number from 1e-100 to 1",
    "local_hz": "a number above 0 and at most the user's own",
    "power_w": "a number from min_power_w to the user's max_power_w",
    "priority": "a number from 1e-100 to 1e100",
}
"""With the values that each takes. A continuous action has their levels in this order."""

SCHEDULERS = {"shared": 0, "equal": 4, "fcfs": 1, "deadline": 2}
"""How a server may run its tasks, with the number by which kernels know each way.

Pickles hold these numbers, so none ever changes, and a new scheduler takes one that is free.
"""
CLOUD_SCHEDULER = 3
"""In a cloud each task has a CPU of its own. No setting chooses that for a server."""

_SLOT = Range("a number of seconds from 1e-6 to 1e6", 1e-6, 1e6)
_SPEED = Range("a speed from 0 to 100,000 m/s", 0, 1e5)
_ANGLE = Range("an angle from -360 to 360 degrees", -360, 360)

TO_DRAW = 'to draw rows at random, give the scenario tasks={"file": ..., "arrival_s": false}'
_REPLAYED = {
    f"beside replayed tasks; {TO_DRAW}": lambda scenario: "arrival_s" in (scenario.tasks or ())
}
_OWN_DEADLINES = {
    "beside tasks' own deadlines": lambda scenario: "deadline_s" in (scenario.tasks or ())
}
_NO_TRACKS = {"without tracks": lambda scenario: scenario.tracks is None}
_ONE_SERVER = {"with one server": lambda scenario: scenario.num_servers == 1}
_OWN_MOTION = beside("tracks") | beside("gains")
_NO_CLOUD = without("cloud_hz")

DYNAMICS = {
    "slot_s": Setting(0.1, _SLOT, "time between decisions", "seconds"),
    "duration_s": Setting(30.0, POSITIVE, "how long tasks arrive", "seconds", idle=_REPLAYED),
    "arrival_rate_hz": Setting(1.0, NOT_NEGATIVE, "tasks a second", per="user", idle=_REPLAYED),
    "burst_s": Setting(
        None,
        POSITIVE,
        "mean silent spell, and mean spell at twice the rate",
        "seconds",
        example=2.0,
        idle=_REPLAYED,
    ),
    "deadline_s": Setting(
        4.0, POSITIVE, "time until it fails", "seconds", "task", idle=_OWN_DEADLINES
    ),
    "failure_cost": Setting(10.0, NOT_NEGATIVE, "in place of a failed task's weighted latency"),
    "speed_mps": Setting(
        1.5, _SPEED, "speed along a straight line", "m/s", "user", idle=_OWN_MOTION
    ),
    "heading_deg": Setting(
        None,
        _ANGLE,
        "course, clockwise from north; else drawn",
        "degrees",
        "user",
        {"choice": [90, 270]},
        _OWN_MOTION,
    ),
    "max_gap_s": Setting(
        3600.0, POSITIVE, "a user is away between fixes so far apart", "seconds", idle=_NO_TRACKS
    ),
    "coherence_s": Setting(2.0, POSITIVE, "how long fading lasts", "seconds", idle=beside("gains")),
    "battery_j": Setting(
        None, NOT_NEGATIVE, "capacity and first charge; else no limit", "joules", "user", 5.0
    ),
    "harvest_w": Setting(0.0, NOT_NEGATIVE, "power that recharges the battery", "watts", "user"),
    "scheduler": Setting("shared", SCHEDULERS, f"how servers run tasks: {', '.join(SCHEDULERS)}"),
    "cores": Setting(1, COUNT, "tasks that an ordered server runs at once"),
    "backhaul_bps": Setting(
        None,
        POSITIVE,
        "rate between any two servers; else no forwarding",
        "bit/s",
        example=4e8,
        idle=_ONE_SERVER,
    ),
    "backhaul_s": Setting(0.0, NOT_NEGATIVE, "its delay", "seconds", idle=without("backhaul_bps")),
    "cloud_hz": Setting(
        None, POSITIVE, "each task's speed in a cloud; else none", "Hz", example=1e10
    ),
    "cloud_bps": Setting(1e8, POSITIVE, "from any server to the cloud", "bit/s", idle=_NO_CLOUD),
    "cloud_s": Setting(0.2, NOT_NEGATIVE, "its delay", "seconds", idle=_NO_CLOUD),
    "cloud_quota": Setting(None, COUNT, "its seats; else no limit", example=8, idle=_NO_CLOUD),
    "refuse_late": Setting(
        True, bool, "local work that would be late fails at once; else at its deadline"
    ),
    "send_queue": Setting(False, bool, "a user who uploads is still asked, and its uploads queue"),
    "extensions": Setting(None, None, "further rules of the world", example=[{"name": "Outages"}]),
    "controls": Setting(
        None, None, f"what a decision may set: {', '.join(CONTROLS)}", example=list(CONTROLS)
    ),
}
