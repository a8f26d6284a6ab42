"""One training seed's folder: its settings, its learning curve and its checkpoint."""

import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch.utils.tensorboard import SummaryWriter

from baselines._loading.checkpoints import load_policy, save_policy
from baselines._loading.runs import MODEL, POLICY, READER, SETTINGS, seed_folders
from baselines._terminal.progress import progress_bar
from baselines._terminal.settings import scenario_from
from baselines.benchmark._playing.entrants import entrants_of, in_scenario, policy_of
from baselines.benchmark._playing.measuring import score
from baselines.benchmark._playing.task_suite import with_options_for
from baselines.training._readers import reader_of
from baselines.training._settings import Settings
from mec_env import Scenario, __version__
from mec_env._internal.environments import SequentialBatch
from mec_env._internal.support import (
    DYNAMIC_ID,
    TASKS,
    read_arrays,
    read_json,
    write_arrays,
    write_json,
)
from mec_env.sb3 import make_vec_env

_VALIDATION_SEEDS = range(10**10, 10**10 + 20)
"""Neither training nor the benchmark uses these."""
_VALIDATION_EPISODES = 3
ScriptSettings = TypeVar("ScriptSettings", bound=Settings)


class Run(Generic[ScriptSettings]):
    """What `learn` is given. Making one on an existing folder resumes it."""

    def __init__(self, settings: ScriptSettings, seed: int, algorithm: str) -> None:
        self.settings = settings
        self.seed = seed
        self.algorithm = algorithm
        self._on_all = settings.scenario == "all"
        if self._on_all and settings.set:
            raise ValueError("the scenario all is the frozen suite: it takes no --set")
        self.dynamic: bool = self._on_all or getattr(settings, "dynamic", False)
        """Whether the scenario is dynamic: a script says so with a setting of this name."""
        sources = list(TASKS) if self._on_all else [settings.scenario]
        self._scenarios = [scenario_from(one, settings.set, self.dynamic) for one in sources]
        self.scenario: Any = "all" if self._on_all else self._scenarios[0]
        """A `Scenario`; or "all", which `MEC-HetNet-Suite-v0` takes for the tasks of the suite."""
        self.folder = Path(settings.out) / f"seed-{seed}"
        self.curve: list[dict[str, float]] = []
        """`steps`, `overhead` on the validation instances and `seconds`, at each checkpoint."""
        self.environment_s = 0.0
        """The part of the training time that was spent in the environment."""
        common = {each.name for each in fields(Settings)}
        own = {key: value for key, value in asdict(settings).items() if key not in common}
        self._identity: dict[str, Any] = {
            "algorithm": algorithm,
            "scenario": "all" if self._on_all else self._scenarios[0].to_dict(),
            "settings": json.loads(json.dumps(own)),
        }
        self._learner: dict[str, Any] = {}
        """The options that `fit` was given."""
        self._rule_overhead = self.validate("priced") if self._has_own_extensions() else None
        """A fixed rule's score, by which a later run notices that an extension was edited."""
        for folder, saved in self._saved().items():
            _refuse_others(folder, self._identity_in(saved), self._identity)
            self._refuse_edited_extensions(folder, saved)
            if folder == self.folder:
                self.curve, self.environment_s = saved["curve"], saved["environment_s"]
                self._learner = saved.get("learner", {})
        self._began = time.perf_counter() - (self.curve[-1]["seconds"] if self.curve else 0)

    def _saved(self) -> dict[Path, dict[str, Any]]:
        """The runs of every seed in `out`, which are reported together and so must be alike."""
        return {one: read_json(one / SETTINGS, "run") for one in seed_folders(self.folder.parent)}

    def _identity_in(self, saved: dict[str, Any]) -> dict[str, Any]:
        settings = dict.fromkeys(self._identity["settings"]) | self.settings.former_values
        scenario = "all" if saved["scenario"] == "all" else Scenario(**saved["scenario"]).to_dict()
        if "rule_overhead" not in saved and self._has_own_extensions():
            # Release 0.4 made its checksums in another way, so they cannot be compared with ours.
            ours = _extension_records(self._identity["scenario"])
            for then, now in zip(_extension_records(scenario), ours, strict=False):
                if "checksum" in then:
                    then["checksum"] = now.get("checksum")
        return saved | {"settings": settings | saved["settings"], "scenario": scenario}

    def _has_own_extensions(self) -> bool:
        return any("class" in record for record in _extension_records(self._identity["scenario"]))

    def _refuse_edited_extensions(self, folder: Path, saved: dict[str, Any]) -> None:
        """An edit to a helper or a constant shows in no record, so we try the scenario."""
        if self._rule_overhead is None:
            return
        if "rule_overhead" in saved:
            then, now = saved["rule_overhead"], self._rule_overhead
        else:  # A run of release 0.4 has only its own score to go by.
            then, now = saved["curve"][-1]["overhead"], self.validate(folder)
        if not math.isclose(then, now, rel_tol=1e-6):
            raise ValueError(
                f"{folder} holds a run whose extensions played otherwise: a policy that scored "
                f"{then:.6g} then scores {now:.6g} now; undo the edit, or choose another --out"
            )

    def _adopt(self, learner: dict[str, Any]) -> None:
        learners = {folder: saved.get("learner", {}) for folder, saved in self._saved().items()}
        for folder, then in (learners | {self.folder: self._learner}).items():
            _refuse_others(folder, then, learner)
        self._learner = learner

    def _check_reader(self, reader: str) -> None:
        """Refuse to train weights for this reader where any seed has trained something else."""
        for folder, saved in self._saved().items():
            has_other_file = (folder / MODEL).is_file() or (folder / POLICY).is_file()
            has_other_reader = saved.get(READER) not in (None, reader)
            if has_other_file or has_other_reader:
                raise ValueError(
                    f"{folder} holds a run that did not train the weights of {reader}; "
                    "choose another --out"
                )

    @property
    def steps_done(self) -> int:
        return int(self.curve[-1]["steps"]) if self.curve else 0

    def turn_env(self, count: int, **settings: Any) -> VecEnv:
        """The sequential environment; or for a dynamic run the dynamic one, with scaled rewards."""
        if self._on_all:
            raise ValueError("this script takes one scenario; only MEC-HetNet-Suite-v0 mixes all")
        env_id = DYNAMIC_ID if self.dynamic else SequentialBatch.env_id
        env = make_vec_env(env_id, count, scenario=self.scenario, **settings)
        return VecNormalize(env, norm_obs=False) if self.dynamic else env

    def fresh_seed(self) -> int:
        """A seed for what is still to do, far from other runs' and from the benchmark's."""
        return int(np.random.default_rng([self.seed, self.steps_done]).integers(2**32 - 2**20))

    def is_due(self, steps: int) -> bool:
        """Whether it is time for the next checkpoint."""
        every = self.settings.steps / self.settings.checkpoints
        return steps // every > self.steps_done // every

    def save_arrays(self, name: str, arrays: dict[str, Any]) -> None:
        """Keep arrays in the run's folder, for `load_arrays` when it is resumed."""
        write_arrays(self.folder / name, "arrays", arrays)

    def load_arrays(self, name: str) -> dict[str, Any]:
        """What `save_arrays` kept; nothing, for a new run."""
        return read_arrays(self.folder / name, "arrays") if (self.folder / name).exists() else {}

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[Any]:
        """Yield a function that takes how much is done. Seeds that train at once show no bars."""
        alone = self.settings.jobs == 1 and not self.settings.scheduler
        with progress_bar(f"seed {self.seed}: {label}" if alone else None, total) as show:
            yield show

    @contextmanager
    def training(self, checkpoint: Callable[[], None]) -> Iterator[Callable[[int], None]]:
        """Yield a function that takes the steps done, and calls `checkpoint` when that is due.

        It is also called before a new run's first step, at the end, and on Ctrl-C.
        """

        def reached(steps: int) -> None:
            show(steps)
            if self.is_due(steps):
                checkpoint()

        try:
            with self.progress("training", self.settings.steps) as show:
                if not self.curve:
                    checkpoint()
                yield reached
        finally:
            checkpoint()

    @contextmanager
    def saving(self, policy: Any, *parts: Any) -> Iterator[Callable[[int], None]]:
        """`training`, for a loop of your own: yield a function that takes the steps done.

        Args:
            policy: Anything that `compare` takes and that follows the learner, such as `from_agent`
                of your network. Each checkpoint saves it, and scores it for the curve.
            parts: The networks and optimisers, or anything else with `state_dict` and
                `load_state_dict`. A run that resumes gives them their state back.
        """
        path, steps = self.folder / POLICY, self.steps_done
        if self.curve:
            self._resume(load_policy(path), policy, parts)

        def checkpoint() -> None:
            if not self.curve or steps > self.steps_done:
                states = [part.state_dict() for part in parts]
                save_policy(policy_of(policy, self.dynamic), states, path)
                self.record(steps, policy)

        def count(done: int) -> None:
            nonlocal steps
            steps = int(done)
            reached(steps)

        with self.training(checkpoint) as reached:
            yield count

    def _resume(self, saved: dict[str, Any], policy: Any, parts: tuple[Any, ...]) -> None:
        remedy = "give run.saving all that learns, as it was then, or choose another --out"
        try:
            for part, state in zip(parts, saved["states"], strict=True):
                part.load_state_dict(state)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"{self.folder} holds the state of other parts; {remedy}") from error
        if not math.isclose(self.validate(policy), self.validate(saved["policy"]), rel_tol=1e-6):
            raise ValueError(f"the policy does not play as the one in {self.folder}; {remedy}")

    def validate(self, policy: Any) -> float:
        """Its mean overhead; for the scenario all, the geometric mean of the tasks' means."""
        seeds = list(_VALIDATION_SEEDS[: _VALIDATION_EPISODES if self.dynamic else None])
        entrants, means = entrants_of({"in training": policy}, self.dynamic), []
        for task, scenario in zip(TASKS, self._scenarios, strict=self._on_all):
            [(name, player)] = in_scenario(entrants, scenario).items()
            if self._on_all:  # A rival plays as it does on the leaderboard.
                player = with_options_for(task, player)
            means.append(float(score(name, player, scenario, seeds, False)["overhead"].mean()))
        return math.prod(means) ** (1 / len(means))

    def record(self, steps: int, policy: Any) -> None:
        """Add a point to the learning curve, once the checkpoint of these steps is saved.

        If `policy` is one of our networks, the run notes that this kind reads its `weights.npz`.
        """
        overhead = self.validate(policy)
        point = {"steps": steps, "overhead": overhead, "seconds": time.perf_counter() - self._began}
        self.curve = [each for each in self.curve if each["steps"] < steps] + [point]
        progress = {"curve": self.curve, "environment_s": self.environment_s}
        identity = self._identity | {
            "learner": self._learner,
            "rule_overhead": self._rule_overhead,
            READER: reader_of(policy),
        }
        origin = {"package_version": __version__, "seed": self.seed}
        write_json(self.folder / SETTINGS, "run", origin | identity | progress)
        with SummaryWriter(self.folder / "tensorboard", filename_suffix=f".{steps}") as writer:
            writer.add_scalar("validation/overhead", overhead, steps)


def _extension_records(scenario: Any) -> list[dict[str, Any]]:
    """Of a scenario as `to_dict` gives it, or of "all"."""
    dynamics = {} if scenario == "all" else scenario["dynamics"] or {}
    return dynamics.get("extensions") or []


def _refuse_others(folder: Path, then: dict[str, Any], now: dict[str, Any]) -> None:
    for name in [name for name in now if name in then and then[name] != now[name]]:
        old, new = then[name], now[name]
        if (
            name not in ("scenario", "dynamics", "settings")
            or not (old and new)
            or "all" in (old, new)
        ):
            raise ValueError(
                f"{folder} holds a run with {name}={old!r:.60}, not {new!r:.60}; "
                "repeat its settings to resume it or to add a seed, or choose another --out"
            )
        _refuse_others(folder, old, new)
