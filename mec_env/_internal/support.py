"""Checks, files and optional dependencies."""

from mec_env._checks import (
    COUNT,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    checked_action,
    flag,
    known,
    number,
    numbers,
    seed_of,
)
from mec_env._extras import needing
from mec_env._files.formats import (
    header,
    read_arrays,
    read_json,
    replacing,
    without_header,
    write_arrays,
    write_json,
)
from mec_env._files.scenarios import as_toml, read_scenario
from mec_env._files.text import PathLike
from mec_env._former_names import keep_names
from mec_env._maps.coverage import coverage_of
from mec_env._model.differences import differences, nearest_preset, scenario_name
from mec_env._model.dynamics import DYNAMIC_ID, SLOTS_ID, SUITE_ID, forwards, most_tasks
from mec_env._model.pitfalls import warn_of_pitfalls
from mec_env._model.pool import load_instances
from mec_env._model.presets import ALL_PRESETS, ALL_TASKS, EXTENDED, TASKS
from mec_env._model.scenario import (
    ScenarioLike,
    dynamic_scenario,
    named_after,
    preset_of,
    static_scenario,
)
