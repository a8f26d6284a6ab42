"""One comparison, cut into parts that can run anywhere."""

from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from baselines._parallel.fan_out import Task
from baselines._parallel.parts import part_size
from baselines._policies.agent import EPISODES_PER_SEED
from baselines.benchmark._playing.doubts import (
    notes_on,
    warn_of_disputes,
    warn_of_short_runs,
    warn_user,
)
from baselines.benchmark._playing.entrants import Entrant, Problems, are_episodes
from baselines.benchmark._playing.measuring import (
    CAPS,
    DISPUTES,
    ROWS,
    in_whole_batches,
    joined,
    measure,
)
from baselines.benchmark._playing.resuming import drop_stale_parts
from baselines.benchmark._playing.submissions import resolved, submissions_of
from baselines.benchmark._playing.warming import warm_up_together
from baselines.benchmark._reporting.results import Results
from mec_env import Scenario, __version__
from mec_env._internal.kernels import Array
from mec_env._internal.support import Range, number, warn_of_pitfalls

Row = str | None
"""An entrant's name; or None for JCORAMS, where it plays only as the reference."""
_FIRST_SEED = 10**12
"""Training, whose seeds are below 2**32, meets no instance from here on."""
_SEEDS = Range("a whole number from 0 to 1,000,000,000", 0, 10**9, whole=True)
_INSTANCES = Range("a whole number from 1 to 1,000,000", 1, EPISODES_PER_SEED, whole=True)


def instance_seeds(seed: int, count: int) -> list[int]:
    """The seeds of a comparison's instances. Different values of `seed` share none."""
    first = _FIRST_SEED + EPISODES_PER_SEED * number("seed", seed, _SEEDS)
    return list(range(first, first + number("instances", count, _INSTANCES)))


class Trial:
    """Entrants on the same instances or episodes: drawn from a scenario by seed, or given.

    `task` is the scenario's name, if it is played as a task of the dynamic suite.
    """

    def __init__(
        self,
        entrants: Mapping[str, Entrant],
        problems: Problems,
        seed: int,
        count: int,
        per_user: bool = False,
        task: str | None = None,
    ) -> None:
        if isinstance(problems, Scenario):
            _check_before_playing(entrants, problems)
        self._entrants = entrants
        self._problems = problems
        self._per_user = per_user
        self._seeds = instance_seeds(seed, count)
        self._seed = int(seed)

        self._players: dict[Row, Entrant] = dict(entrants.items())
        # JCORAMS always plays, since every policy is held against it. It may have a row already.
        usual = submissions_of("jcorams", are_episodes(problems))
        jcorams = resolved(usual, problems, task)["jcorams"]
        self._reference: Row = "jcorams"
        if "jcorams" not in entrants or entrants["jcorams"].record != jcorams.record:
            self._reference = None
            self._players[None] = jcorams
        self._part_keys: dict[Row, list[str]] = {}

    @property
    def has_extensions(self) -> bool:
        if not isinstance(self._problems, Scenario) or self._problems.dynamics is None:
            return False
        return bool(self._problems.dynamics["extensions"])

    def probes(self) -> dict[Row, Task]:
        """Each player on the first instance."""
        return {row: self._part(player, 0, 1) for row, player in self._players.items()}

    def parts(self, place: int, stored: Path | None) -> dict[Row, dict[str, Task]]:
        """Each player's parts, by key. Those in `stored` that are out of date are deleted.

        `place` is this trial's number among those of one call. It keeps their parts apart, since
        two scenarios may differ in a way that only their extensions know of.
        """
        settings = _settings_of(self._problems) if isinstance(self._problems, Scenario) else None
        warm_up_together(player.policy for player in self._players.values())
        parts = {}
        for row, player in self._players.items():
            stem = joblib.hash((__version__, place, settings, row, player.record, self._per_user))
            size = in_whole_batches(part_size(self._problems), player.batch_width)
            firsts = {
                f"{stem}-{self._name_of_part(first, size, bool(stored))}": first
                for first in range(0, len(self._seeds), size)
            }
            if stored:
                replays = {key: self._part(player, first, 1) for key, first in firsts.items()}
                drop_stale_parts(stored, stem, replays)
            parts[row] = {key: self._part(player, first, size) for key, first in firsts.items()}
            self._part_keys[row] = list(firsts)
        return parts

    def _part(self, player: Entrant, first: int, count: int) -> Task:
        chosen = slice(first, first + count)
        problems = self._problems
        if not isinstance(problems, Scenario):
            problems = problems[chosen]
        return partial(measure, player, problems, self._seeds[chosen], self._per_user)

    def _name_of_part(self, first: int, size: int, is_stored: bool) -> str:
        """It says which instances the part has: by their seeds, or by their content."""
        seeds = self._seeds[first : first + size]
        name = f"{seeds[0]}-{len(seeds)}"
        if isinstance(self._problems, Scenario) or not is_stored:
            return name
        given = self._problems[first : first + size]
        return f"{name}-{joblib.hash([instance.to_dict() for instance in given])}"

    def results(self, done: dict[str, dict[str, Any]], by_default: bool) -> Results:
        """Join the finished parts. `by_default` says that the user named no policies."""
        measured = {
            row: joined([done[key] for key in keys]) for row, keys in self._part_keys.items()
        }
        jcorams_overhead = measured[self._reference]["overhead"]
        anyone_caps = any(columns[CAPS].any() for columns in measured.values())

        policies = {}
        rows = {}
        for name in self._entrants:
            policies[name] = _per_instance(measured[name], anyone_caps)
            if ROWS + "seed" in measured[name]:
                rows[name] = _per_user_or_task(measured[name], self._seeds[0])

        played = {name: entrant.record for name, entrant in self._entrants.items()}
        notes = notes_on(played, by_default, are_episodes(self._problems))
        notes += warn_of_disputes({name: measured[name][DISPUTES] for name in self._entrants})
        notes += warn_of_short_runs(played)
        if "jcorams" in policies and (policies["jcorams"]["overhead"] != jcorams_overhead).any():
            notes.append("Differences are from JCORAMS as it plays by default, not from its row.")

        scenario = self._problems if isinstance(self._problems, Scenario) else None
        return Results(
            played=played,
            notes=notes,
            jcorams_overhead=jcorams_overhead,
            policies=policies,
            rows=rows or None,
            seed=self._seed,
            scenario=scenario,
            instance_seeds=self._seeds if scenario else None,
        )


def _check_before_playing(entrants: Mapping[str, Entrant], scenario: Scenario) -> None:
    """Warn and fail now, not after the work."""
    warn_of_pitfalls(scenario)
    if scenario.dynamics is not None:
        scenario._warn_if_sample_is_ignored()
    for entrant in entrants.values():
        if entrant.doubt:
            warn_user(entrant.doubt)
        entrant.facing(scenario)  # It raises if no extension has the rule that the entrant names.


def _settings_of(scenario: Scenario) -> str:
    """As text, without its extensions' checksums: whether an edit matters is found by trial."""
    settings = {field.name: getattr(scenario, field.name) for field in fields(scenario)}
    settings |= settings.pop("dynamics") or {}
    extensions = settings.get("extensions")
    if extensions:
        settings["extensions"] = [record | {"checksum": None} for record in extensions.records()]
    return repr(settings)


def _per_instance(measured: dict[str, Array], anyone_caps: bool) -> dict[str, Array]:
    columns = {key: column for key, column in measured.items() if not key.startswith(ROWS)}
    del columns[DISPUTES]
    if not anyone_caps:
        del columns[CAPS]
    return columns


def _per_user_or_task(measured: dict[str, Array], first_seed: int) -> dict[str, Array]:
    columns = {
        key.removeprefix(ROWS): column for key, column in measured.items() if key.startswith(ROWS)
    }
    instance = columns.pop("seed") - first_seed
    return {"instance": instance} | columns
