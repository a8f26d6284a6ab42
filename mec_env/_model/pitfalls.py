"""Settings that are valid, but under which a score does not mean what it seems to."""

import itertools
import warnings
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from mec_env._cost_model.computation import local_energy_j, local_latency_s
from mec_env._files.tasks import SIZES
from mec_env._maps.coverage import warn_if_out_of_range
from mec_env._model.differences import differences, nearest_preset
from mec_env._model.distributions import kind_and_values
from mec_env._model.gains import slots_of
from mec_env._model.presets import ALL_PRESETS
from mec_env._model.scenario import Scenario
from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS
from mec_env._settings.value_types import Distribution

_LEAST_WEIGHT = 1e-3
"""Below this the power rule sends at under a hundredth of the usual power."""


def warn_of_pitfalls(scenario: Scenario) -> None:
    warn_if_out_of_range(scenario)
    doubts: list[str | None] = [*_idle_settings(scenario)]
    if scenario.dynamics is not None:
        doubts += [_cheap_failure(scenario), _starved_uploads(scenario), *_idle_data(scenario)]
    for message in filter(None, doubts):
        warnings.warn(message, stacklevel=2)


def _idle_settings(scenario: Scenario) -> Iterator[str]:
    for name in differences(scenario):
        for reason, holds in (FIELDS | DYNAMICS)[name].idle.items():
            if holds(scenario) and not _is_size_of_preset(scenario, name):
                yield f"{name} does nothing {reason}"


def _is_size_of_preset(scenario: Scenario, name: str) -> bool:
    """Whoever gives graphs to a preset has not set that preset's sizes."""
    if name not in SIZES:
        return False
    return name not in differences(scenario, nearest_preset(scenario, ALL_PRESETS))


def _idle_data(scenario: Scenario) -> Iterator[str]:
    settings = scenario.dynamics
    columns = scenario.tasks or ()
    slots = len(slots_of(scenario.gains))
    needed = settings["duration_s"] / settings["slot_s"]
    if 1 < slots < needed - 1e-6 and "arrival_s" not in columns:  # The quotient has been rounded.
        yield (
            f"gains has {slots:,} slots, which repeat to fill duration_s; to play them once, set "
            f"duration_s={slots * settings['slot_s']:g}"
        )
    if "weight" in columns and "arrival_s" in columns:
        yield "the column weight of tasks does nothing, because tasks is replayed whole"


def longest_deadline_s(scenario: Scenario) -> float:
    if "deadline_s" in (scenario.tasks or ()):
        return scenario.tasks["deadline_s"].max()
    return max(kind_and_values(scenario.dynamics["deadline_s"])[1])


def _typical(law: Distribution) -> tuple[float, ...]:
    """The values that users have; for a uniform law, its mean."""
    kind, values = kind_and_values(law)
    return (fmean(values),) if kind == "uniform" else (min(values), max(values))


def _cheap_failure(scenario: Scenario) -> str | None:
    settings = scenario.dynamics
    if scenario.tasks:
        cycles = np.average(scenario.tasks["cycles"], weights=scenario.tasks.get("weight"))
    else:
        cycles = np.average(kind_and_values(scenario.cycles or 0)[1])
    cost = 0.0
    for hz, weight in itertools.product(
        _typical(scenario.local_hz), _typical(scenario.time_weight)
    ):
        seconds = local_latency_s(cycles, hz)
        if seconds <= longest_deadline_s(scenario):
            joules = local_energy_j(cycles, hz, scenario.kappa)
            cost = max(cost, weight * seconds + (1 - weight) * joules)
    if cost <= settings["failure_cost"]:
        return None
    return (
        f"failure_cost ({settings['failure_cost']:g}) is below the cost of finishing: a task of "
        f"mean size costs up to {cost:.3g} on an idle user's own CPU, so letting it fail scores "
        "better; raise failure_cost"
    )


def _starved_uploads(scenario: Scenario) -> str | None:
    weight = min(_typical(scenario.time_weight))
    if "power_w" in (scenario.dynamics["controls"] or ()):
        return None
    usual_power_w = min(_typical(scenario.max_power_w))
    if weight >= _LEAST_WEIGHT or scenario.min_power_w > usual_power_w / 100:
        return None
    return (
        f"with time_weight={weight:g} the power rule saves energy by sending at nearly min_power_w "
        f"({scenario.min_power_w:g} W), and knows no deadline, so most uploads will fail; raise "
        'time_weight or min_power_w, or set controls=["power_w"]'
    )
