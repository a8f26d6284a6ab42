"""Checking the settings that a scenario has only in the dynamic environment."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from mec_env import _checks as checks
from mec_env._frozen import FrozenDict
from mec_env._model.distributions import checked_setting, kind_and_values
from mec_env._model.extension_records import checked_extensions
from mec_env._settings.dynamics import CONTROLS, DYNAMICS

DYNAMIC_ID = "MEC-HetNet-Dynamic-v0"
SLOTS_ID = "MEC-HetNet-Slots-v0"
SUITE_ID = "MEC-HetNet-Suite-v0"
DEFAULTS = {name: setting.default for name, setting in DYNAMICS.items()}
# The most that an episode may expect to hold. They are our choice, so that a slip in a setting
# gives an error before it fills the memory or runs for hours.
MAX_TASKS = 5_000_000
MAX_SLOTS = 100_000_000


def checked_dynamics(given: Any, users: int, tasks: Any = None) -> FrozenDict | None:
    """Every setting, with defaults for those not given. `tasks` is the scenario's table."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise ValueError(f"dynamics takes a mapping of settings, not {reprlib.repr(given)}")
    for name in given:
        checks.known("dynamics field", name, DEFAULTS)
    settings = {
        name: checked_setting(name, DYNAMICS[name], value, users)
        for name, value in (DEFAULTS | dict(given)).items()
    }
    settings["extensions"] = checked_extensions(settings["extensions"])
    settings["controls"] = _checked_controls(settings["controls"])
    if "arrival_s" not in (tasks or ()):  # A replay brings its own arrivals.
        _check_arrivals(settings)
    _check_size(settings, users)
    if settings["cores"] > 1 and settings["scheduler"] not in ("fcfs", "deadline"):
        raise ValueError('cores needs scheduler="fcfs" or "deadline": a shared server runs all')
    return FrozenDict(settings)


def _checked_controls(value: Any) -> tuple[str, ...] | None:
    """In the order of CONTROLS, whatever theirs. A command line gives them between commas."""
    value = () if value is None else value
    names = [word.strip() for word in value.split(",")] if isinstance(value, str) else value
    if not isinstance(names, list | tuple | set | frozenset):
        raise ValueError(
            f"controls takes a list of {', '.join(CONTROLS)}, not {reprlib.repr(value)}"
        )
    chosen = [checks.known("control", name, CONTROLS) for name in names]
    return tuple(name for name in CONTROLS if name in chosen) or None


def count_hosts(settings: Mapping[str, Any], servers: int) -> int:
    return servers if settings["cloud_hz"] is None else servers + 1


def forwards(settings: Mapping[str, Any]) -> bool:
    """Whether a task can run elsewhere than on its link's server."""
    return settings["cloud_hz"] is not None or settings["backhaul_bps"] is not None


def _check_arrivals(settings: Mapping[str, Any]) -> None:
    slot_s = settings["slot_s"]
    burst_s = settings["burst_s"]
    rates_hz = kind_and_values(settings["arrival_rate_hz"])[1]
    chance = max(rates_hz) * slot_s
    if burst_s is not None:
        chance *= 2
    if chance > 1 + 1e-12:  # Rounding may lift a chance of exactly 1 a little.
        raise ValueError(
            f"arrival_rate_hz * slot_s{'' if burst_s is None else ', doubled in a burst,'} is "
            f"{chance:g}, but a user gets at most one task a slot: shorten slot_s"
        )
    if burst_s is not None and burst_s < slot_s:
        raise ValueError(f"burst_s ({burst_s:g}) must be at least slot_s ({slot_s:g})")


def _check_size(settings: Mapping[str, Any], users: int) -> None:
    """This holds beside a replay too, whose forks draw their tasks."""
    check_slots(settings["duration_s"], settings, "duration_s")
    tasks = most_tasks(settings, users)
    if tasks > MAX_TASKS:
        raise ValueError(
            f"num_users x arrival_rate_hz x duration_s is {tasks:,.0f} tasks, and "
            f"an episode holds at most {MAX_TASKS:,}"
        )


def most_tasks(settings: Mapping[str, Any], users: int) -> float:
    """How many an episode expects, if every user draws its highest rate."""
    kind, rates_hz = kind_and_values(settings["arrival_rate_hz"])
    total_hz = math.fsum(rates_hz) if kind == "each" else users * max(rates_hz)
    return settings["duration_s"] * total_hz


def check_slots(last_arrival_s: float, settings: Mapping[str, Any], name: str) -> None:
    slots = last_arrival_s / settings["slot_s"]
    if slots > MAX_SLOTS:
        raise ValueError(
            f"{name} / slot_s is {slots:,.0f} slots, and an episode has at most {MAX_SLOTS:,}"
        )


def refuse_dynamic_fields(names: Iterable[str]) -> None:
    for name in names:
        if name in DEFAULTS:
            raise checks.UnknownKeywordError(
                f"{name} is a setting of {DYNAMIC_ID}: use that id, or the flag --dynamic; in a "
                "scenario it goes under dynamics"
            )
