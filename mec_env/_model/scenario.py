"""The recipe for instances."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling.random_stream import new_stream
from mec_env._cost_model.computation import local_energy_j, local_latency_s
from mec_env._cost_model.network import CONSTANT_FIELDS, SERVER_FIELDS, USER_FIELDS
from mec_env._files.degrees import with_metres_stated
from mec_env._files.scenarios import read_scenario, write_scenario
from mec_env._files.text import PathLike
from mec_env._frozen import FrozenDict
from mec_env._maps.masts import merged_sites
from mec_env._maps.sites import checked_sites, count_of, map_of
from mec_env._maps.tracks import Tracks, checked_tracks, journeys_of
from mec_env._model.distributions import checked_setting, kind_and_values, table_of
from mec_env._model.dynamics import DEFAULTS, DYNAMIC_ID, checked_dynamics, refuse_dynamic_fields
from mec_env._model.gains import checked_replay, slots_of, warn_of_impossible_gains
from mec_env._model.instance import Instance
from mec_env._model.joining import joined
from mec_env._model.own_data import counts_from, map_at_window, overridden, without_rivals
from mec_env._model.path_loss import checked_path_loss, knots_of
from mec_env._model.presets import ALL_PRESETS
from mec_env._model.sampling import Periods, Recipe, copy_of, draw_period, new_periods
from mec_env._model.tasks import checked_tasks
from mec_env._model.units import warn_of_units
from mec_env._settings.fields import FIELDS
from mec_env._settings.helping import add_to_help
from mec_env._settings.spelt_out import DynamicKeywords, ScenarioFields, ScenarioKeywords
from mec_env._settings.value_types import Integer

_SITES = {"num_users": "user_sites", "num_servers": "server_sites"}
_TABLES = ("tasks", "tracks", "path_loss", "gains")


@dataclass(frozen=True, init=False)
class Scenario(ScenarioFields):
    """A recipe for drawing instances and episodes: the network, its tasks and their settings.

    It takes its `settings` as keywords, checks them, and never changes afterwards. Each becomes an
    attribute, and the defaults are the paper's. An attribute is None if the rows of `tasks` or of
    `server_sites` give its values.

    A setting that is per user, server or task takes a number, or a way to draw one:
    `{"choice": [...]}`, `{"uniform": [low, high]}` or `{"each": [...]}`.

    Example:
        >>> from mec_env import Scenario
        >>> scenario = Scenario(num_users=12, cycles={"uniform": [0.5e9, 1.5e9]})
        >>> scenario.sample(seed=0)
        Instance(12 users, 9 servers, 4 subchannels)
        >>> busy = scenario.replace(dynamics={"arrival_rate_hz": 2})
        >>> busy.dynamics["slot_s"]
        0.1
    """

    def __init__(self, **settings: Unpack[ScenarioKeywords]) -> None:
        given: dict[str, Any] = dict(settings)
        values: dict[str, Any] = {field.name: field.default for field in fields(self)}
        refuse_dynamic_fields(given)
        checks.known_keywords("scenario field", given, values)
        values |= without_rivals(given)
        # A count that was not given follows the sites, here and after `replace`.
        open_counts = [count for count in _SITES if given.get(count) is None]
        values |= {sites: checked_sites(sites, values[sites]) for sites in _SITES.values()}
        values["tasks"] = checked_tasks(values["tasks"])
        values["tracks"] = checked_tracks(values["tracks"])
        values["gains"] = checked_replay(values["gains"])
        values["path_loss"] = checked_path_loss(
            values["path_loss"], _checked("min_distance_m", values)
        )
        fixed = counts_from(values, given)
        used = {
            "num_users": values["user_sites"],
            "num_servers": merged_sites(values["server_sites"], _checked("merge_sites_m", values)),
        }
        for count, sites in used.items():
            values[count] = count_of(count, given.get(count), sites, getattr(self, count))
        values |= fixed
        values["num_subchannels"] = checks.number("num_subchannels", values["num_subchannels"])
        checks.check_size(values["num_users"], values["num_servers"], values["num_subchannels"])
        # A frozen dataclass refuses assignments, so its attributes are set through `vars`.
        vars(self).update({name: _checked(name, values) for name in values})
        checks.check_powers(self.min_power_w, min(kind_and_values(self.max_power_w)[1]))
        self._check_tasks()
        map = map_of(self.area_m, used["num_servers"], used["num_users"])
        max_gap_s = (self.dynamics or DEFAULTS)["max_gap_s"]
        journeys = journeys_of(self.tracks, used["num_servers"], max_gap_s)
        vars(self).update(_open_counts=open_counts, _map=map, _journeys=journeys)
        tasks, start_s = joined(self.tasks, self.tracks, journeys.spans)
        vars(self).update(tasks=tasks, _start_s=start_s)
        if self.gains is not None:
            warn_of_impossible_gains(self.gains["values"], self.noise_w, "gains")
        warn_of_units(vars(self))

    def _check_tasks(self) -> None:
        """Refuse now the values whose products overflow or vanish, and not as NaN in training."""
        drawn = kind_and_values(self.cycles)[1] if self.cycles else self.tasks["cycles"]
        for pick in (np.min, np.max):
            cycles = float(pick(drawn))
            local_hz = float(pick(kind_and_values(self.local_hz)[1]))
            latency_s = local_latency_s(cycles, local_hz)
            energy_j = local_energy_j(cycles, local_hz, self.kappa)
            if not (0 < latency_s < np.inf and 0 < energy_j < np.inf):
                raise ValueError(
                    "cycles, local_hz and kappa give a local overhead of 0 or infinity"
                )

    @classmethod
    def load(
        cls, source: "ScenarioLike" = "default", /, **overrides: Unpack[ScenarioKeywords]
    ) -> "Scenario":
        """Make a scenario out of anything that stands for one.

        Args:
            source: A preset's name, a mapping of settings, the path of a TOML or JSON file, or
                another scenario. Saved results are read as the scenario that they record.
            **overrides: Settings that replace those of the source.

        Example:
            >>> from mec_env import Scenario
            >>> Scenario.load("small", num_users=8).shape
            (8, 3, 2)
        """
        if isinstance(source, Scenario):
            return source.replace(**overrides) if overrides else source
        if isinstance(source, Mapping):
            return cls(**overridden(source, overrides))
        if not isinstance(source, str | Path):
            raise ValueError(
                f"scenario takes a preset's name, a path, a mapping or a Scenario, not {source!r}"
            )
        is_name = isinstance(source, str) and source.isidentifier()
        if source in ALL_PRESETS or (is_name and not Path(source).is_file()):
            preset = checks.known("preset", source, ALL_PRESETS)
            return named_after(preset, cls(**overridden(ALL_PRESETS[preset], overrides)))
        return cls(**overridden(read_scenario(source), overrides))

    def replace(self, **overrides: Unpack[ScenarioKeywords]) -> "Scenario":
        """Return a copy in which the `overrides` replace some settings.

        A number of users or servers that was never given follows any new sites.
        """
        self._warn_if_sample_is_ignored()
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= dict.fromkeys(vars(self)["_open_counts"])
        return named_after(preset_of(self), Scenario(**overridden(values, overrides)))

    def sample(self, seed: Integer | None = None) -> Instance:
        """Draw an instance. The same seed gives the same one, here and in `env.reset`."""
        periods = new_periods(self.shape, 1)
        seed = None if seed is None else checks.seed_of(seed)
        periods.stream[0] = new_stream(np.random.default_rng(seed))
        self._draw(periods, 0)
        return Instance._of(copy_of(periods, 0))

    def _draw(self, periods: Periods, i: int, replay: Any = None) -> float:
        """Draw a period, and return its time in the tracks. A `replay` of tasks may set it."""
        recipe = self._recipe
        start_s = 0.0
        if self.tracks is not None:
            map, start_s = map_at_window(self, periods.stream[i], replay)
            recipe = recipe._replace(map=map)
        draw_period(recipe, periods, i, True)
        if self.gains is not None:
            periods.gain[i] = slots_of(self.gains)[0]
            for records in (periods.users, periods.servers):
                records["x_m"][i] = records["y_m"][i] = np.nan
        return start_s

    def _warn_if_sample_is_ignored(self) -> None:
        if type(self).sample is not Scenario.sample:
            warnings.warn(
                f"{type(self).__name__}.sample is ignored here, where instances are drawn from the "
                "fields alone; give your own channel as path_loss or gains, or pass instances",
                stacklevel=3,
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """(users, servers, subchannels): the shape of an instance's gains."""
        return self.num_users, self.num_servers, self.num_subchannels

    @property
    def noise_w(self) -> float:
        """The noise power in one subchannel, in watts."""
        return 10 ** (self.noise_dbm / 10 - 3)

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain JSON values, rows included: as keywords they make it again."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= {sites: with_metres_stated(values[sites]) for sites in _SITES.values()}
        if self.dynamics and self.dynamics["extensions"]:
            values["dynamics"] = {
                **self.dynamics,
                "extensions": self.dynamics["extensions"].records(),
            }
        plain = json.loads(json.dumps(values | dict.fromkeys(_TABLES)))
        for name in _TABLES:
            if values[name] is not None:
                plain[name] = values[name].to_dict()
        return plain

    def save(self, path: PathLike) -> None:
        """Write a `.toml` or `.json` file that `load` reads."""
        write_scenario(path, self.to_dict())

    def __getstate__(self) -> dict[str, Any]:
        """Without the recipe, which would send a trace to every worker twice."""
        return {name: value for name, value in vars(self).items() if name != "_recipe"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's lacks the newer settings."""
        vars(self).update({name: value for name, value in state.items() if name != "_recipe"})
        vars(self).setdefault("_journeys", journeys_of(None, None, DEFAULTS["max_gap_s"]))
        if self.tracks is not None and not isinstance(self.tracks, Tracks):
            vars(self)["tracks"] = Tracks(dict(self.tracks))
        if self.dynamics is not None:
            vars(self)["dynamics"] = FrozenDict(DEFAULTS | self.dynamics)

    @cached_property
    def _recipe(self) -> Recipe:
        # Of the laws that are None, only the quota's is ever drawn from.
        laws = [getattr(self, name) for name in USER_FIELDS + SERVER_FIELDS]
        return Recipe(
            map=vars(self)["_map"],
            distributions=table_of(self.num_subchannels if law is None else law for law in laws),
            min_distance_m=self.min_distance_m,
            path_loss_db=0.0 if self.path_loss else self.path_loss_db,
            path_loss_slope_db=1.0 if self.path_loss else self.path_loss_slope_db,
            shadowing_db=self.shadowing_db,
            rayleigh=self.fading == "rayleigh",
            constants=tuple(float(getattr(self, name)) for name in CONSTANT_FIELDS),
            tasks=self.tasks.for_drawing() if self.tasks else np.zeros((0, 2)),
            knots=knots_of(self.path_loss),
        )


add_to_help(Scenario, ScenarioKeywords.__doc__, DynamicKeywords.__doc__)

ScenarioLike = Scenario | str | Path | Mapping[str, Any]


def named_after(preset: str, scenario: Scenario) -> Scenario:
    """Note on a new scenario which preset it was made from, for captions."""
    vars(scenario)["_preset"] = preset
    return scenario


def preset_of(scenario: Scenario) -> str:
    """The preset that it was made from. Without one, its fields began at their defaults."""
    return vars(scenario).get("_preset", "default")


def static_scenario(source: ScenarioLike, /, **fields: Any) -> Scenario:
    """`Scenario.load`, for one period."""
    if fields.get("dynamics") is not None:
        raise ValueError(f"dynamics holds settings of {DYNAMIC_ID}: use that id, or --dynamic")
    scenario = Scenario.load(source, **fields)
    for name in ("tracks", "gains"):
        if getattr(scenario, name) is not None:
            raise ValueError(f"{name} is for {DYNAMIC_ID}: use that id, or --dynamic")
    if scenario.dynamics is None:
        return scenario
    warnings.warn(
        f"the scenario's dynamics are left out here: they are for {DYNAMIC_ID}, or --dynamic",
        stacklevel=2,
    )
    return scenario.replace(dynamics=None)


def dynamic_scenario(source: ScenarioLike, /, **fields: Any) -> Scenario:
    """`Scenario.load`, with every dynamic setting filled in. Keywords may be such settings."""
    if "instances" in fields:
        raise ValueError(f'{DYNAMIC_ID} takes no instances: use reset(options={{"instance": x}})')
    checks.known_keywords("scenario field", fields, [*FIELDS, "dynamics", *DEFAULTS])
    settings = {name: fields.pop(name) for name in DEFAULTS if name in fields}
    table = fields.pop("dynamics", None)
    base = Scenario.load(source)
    if not isinstance(table, Mapping | None):
        checked_dynamics(table, base.num_users)
    dynamics = {**(base.dynamics or {}), **(table or {}), **settings}
    # Extensions with equal records may still differ, so here they must be the very same.
    same_extensions = dynamics.get("extensions") is (base.dynamics or {}).get("extensions")
    if not fields and same_extensions and dynamics == base.dynamics:
        return base
    return base.replace(**fields, dynamics=dynamics)


def _checked(name: str, values: dict[str, Any]) -> Any:
    if name == "dynamics":
        return checked_dynamics(values[name], values["num_users"], values["tasks"])
    owners = values["num_servers" if FIELDS[name].per == "server" else "num_users"]
    return checked_setting(name, FIELDS[name], values[name], owners)
