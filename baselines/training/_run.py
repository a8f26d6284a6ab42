"""One training seed's folder: its settings, its learning curve and its checkpoint."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch.utils.tensorboard import SummaryWriter

from baselines._loading.checkpoints import load_policy, save_policy
from baselines._loading.runs import MODEL, POLICY, READER, SETTINGS, seed_folders
from baselines._terminal.progress import progress_bar
from baselines._terminal.settings import scenario_from
from baselines._types import PolicyLike
from baselines.benchmark._playing.submissions import policy_of
from baselines.benchmark._scoring import mean_overheads
from baselines.training._readers import reader_of
from baselines.training._settings import Settings
from mec_env import Scenario, __version__
from mec_env._internal.environments import SequentialBatch
from mec_env._internal.kernels import Array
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
"""Our choice: an episode has many tasks, so a few give a curve, and take little of a run's time."""
_FRESH_SEEDS = 2**32 - 2**20
"""A vector adds each environment's number to its seed, and libraries take seeds below 2**32."""
_ROUNDING = 1e-6
"""Our choice: two scores that differ by a smaller share are of the same play."""
ScriptSettings = TypeVar("ScriptSettings", bound=Settings)


class Stateful(Protocol):
    """A network or an optimiser of torch, or anything else that gives and takes its state so."""

    def state_dict(self) -> object: ...

    def load_state_dict(self, state: Any, /) -> object: ...


class Run(Generic[ScriptSettings]):
    """One training seed, and its folder. `train` makes one for each seed, and gives it to `learn`.

    It keeps the checkpoint and the learning curve. Making one on an existing folder resumes it,
    and is refused if the runs there had other settings.

    Args:
        settings: The script's settings. They are also an attribute, as are the next two.
        seed: The training seed.
        algorithm: The name that the run records.

    Attributes:
        dynamic: Whether the scenario is dynamic. A script says so with a setting of this name.
        scenario: A `Scenario`; or "all", which `MEC-HetNet-Suite-v0` takes for the suite's tasks.
        folder: Where the run is saved, which is `seed-<seed>` inside `settings.out`.
        curve: At each checkpoint, `steps`, `overhead` on the validation instances, and `seconds`.
        environment_s: The part of the training time that was spent in the environment.

    Example:
        >>> from baselines.training import Run, Settings
        >>> run = Run(Settings(out="runs/mine", scenario="small"), seed=0, algorithm="own")
        >>> run.folder.as_posix(), run.steps_done
        ('runs/mine/seed-0', 0)
        >>> round(run.validate("jcorams"), 2)
        4.1
    """

    def __init__(self, settings: ScriptSettings, seed: int, algorithm: str) -> None:
        self.settings = settings
        self.seed = seed
        self.algorithm = algorithm
        self.folder = Path(settings.out) / f"seed-{seed}"
        self.curve: list[dict[str, float]] = []
        self.environment_s = 0.0

        self._on_all = settings.scenario == "all"
        self.dynamic: bool = self._on_all or getattr(settings, "dynamic", False)
        self.scenario: Any
        self._validated_in: dict[str | None, Scenario]
        if self._on_all:
            if settings.set:
                raise ValueError("the scenario all is the frozen suite: it takes no --set")
            self.scenario = "all"
            self._validated_in = {task: scenario_from(task, (), dynamic=True) for task in TASKS}
        else:
            self.scenario = scenario_from(settings.scenario, settings.set, self.dynamic)
            self._validated_in = {None: self.scenario}

        common = {field.name for field in fields(Settings)}
        own = {key: value for key, value in asdict(settings).items() if key not in common}
        self._identity: dict[str, Any] = {
            "algorithm": algorithm,
            "scenario": "all" if self._on_all else self.scenario.to_dict(),
            "settings": json.loads(json.dumps(own)),
        }
        """What all seeds in one folder share, and what a resumed run must not change."""
        self._learner: dict[str, Any] = {}
        """The options that `fit` was given."""
        self._rule_overhead = self.validate("priced") if self._has_own_extensions() else None
        """A fixed rule's score, by which a later run notices that an extension was edited."""
        for folder, saved in self._saved().items():
            _refuse_others(folder, self._identity_in(saved), self._identity)
            self._refuse_edited_extensions(folder, saved)
            if folder == self.folder:
                self.curve = saved["curve"]
                self.environment_s = saved["environment_s"]
                self._learner = saved.get("learner", {})
        earlier_s = self.curve[-1]["seconds"] if self.curve else 0
        self._began = time.perf_counter() - earlier_s

    def _saved(self) -> dict[Path, dict[str, Any]]:
        """The runs of every seed in `out`, which are reported together and so must be alike."""
        folders = seed_folders(self.folder.parent)
        return {folder: read_json(folder / SETTINGS, "run") for folder in folders}

    def _identity_in(self, saved: dict[str, Any]) -> dict[str, Any]:
        """A saved run, with the settings that were added since, so that it compares with ours."""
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
            then = saved["rule_overhead"]
            now = self._rule_overhead
        else:  # A run of release 0.4 has only its own score to go by.
            then = saved["curve"][-1]["overhead"]
            now = self.validate(folder)
        if not math.isclose(then, now, rel_tol=_ROUNDING):
            raise ValueError(
                f"{folder} holds a run whose extensions played otherwise: a policy that scored "
                f"{then:.6g} then scores {now:.6g} now; undo the edit, or choose another --out"
            )

    def _adopt(self, learner: dict[str, Any]) -> None:
        """Take these options of `fit`, unless this run or a fellow seed had others."""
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
        """How many steps the run had taken at its last checkpoint."""
        return int(self.curve[-1]["steps"]) if self.curve else 0

    def turn_env(self, count: int, **settings: object) -> VecEnv:
        """A vector of `count` environments of the run's scenario, in which a step is one choice.

        That is the sequential environment; or for a dynamic run the dynamic one, with scaled
        rewards. `settings` go to the environment.
        """
        if self._on_all:
            raise ValueError("this script takes one scenario; only MEC-HetNet-Suite-v0 mixes all")
        env_id = DYNAMIC_ID if self.dynamic else SequentialBatch.env_id
        options: dict[str, Any] = settings
        env = make_vec_env(env_id, count, scenario=self.scenario, **options)
        return VecNormalize(env, norm_obs=False) if self.dynamic else env

    def fresh_seed(self) -> int:
        """A seed for what is still to do, far from other runs' and from the benchmark's."""
        generator = np.random.default_rng([self.seed, self.steps_done])
        return int(generator.integers(_FRESH_SEEDS))

    def is_due(self, steps: int) -> bool:
        """Whether it is time for the next checkpoint."""
        every = self.settings.steps / self.settings.checkpoints
        return steps // every > self.steps_done // every

    def save_arrays(self, name: str, arrays: Mapping[str, ArrayLike]) -> None:
        """Keep arrays in the run's folder, for `load_arrays` when it is resumed."""
        write_arrays(self.folder / name, "arrays", dict(arrays))

    def load_arrays(self, name: str) -> dict[str, Array]:
        """What `save_arrays` kept; nothing, for a new run."""
        return read_arrays(self.folder / name, "arrays") if (self.folder / name).exists() else {}

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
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
    def saving(self, policy: PolicyLike, *parts: Stateful) -> Iterator[Callable[[int], None]]:
        """`training`, for a loop of your own: yield a function that takes the steps done.

        Args:
            policy: Anything that `compare` takes and that follows the learner, such as `from_agent`
                of your network. Each checkpoint saves it, and scores it for the curve.
            parts: The networks and optimisers, or anything else with `state_dict` and
                `load_state_dict`. A run that resumes gives them their state back.
        """
        path = self.folder / POLICY
        steps = self.steps_done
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

    def _resume(
        self, saved: dict[str, Any], policy: PolicyLike, parts: tuple[Stateful, ...]
    ) -> None:
        remedy = "give run.saving all that learns, as it was then, or choose another --out"
        try:
            for part, state in zip(parts, saved["states"], strict=True):
                part.load_state_dict(state)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"{self.folder} holds the state of other parts; {remedy}") from error
        if not math.isclose(
            self.validate(policy), self.validate(saved["policy"]), rel_tol=_ROUNDING
        ):
            raise ValueError(f"the policy does not play as the one in {self.folder}; {remedy}")

    def validate(self, policy: PolicyLike) -> float:
        """Score anything that `compare` takes on the validation instances, as the curve does.

        Returns:
            Its mean overhead; for the scenario all, the geometric mean of the tasks' means.
        """
        seeds = list(_VALIDATION_SEEDS)
        if self.dynamic:
            seeds = seeds[:_VALIDATION_EPISODES]
        means = mean_overheads("in training", policy, self._validated_in, seeds)
        return math.prod(means) ** (1 / len(means))

    def record(self, steps: int, policy: PolicyLike) -> None:
        """Add a point to the learning curve, once the checkpoint of these steps is saved.

        If `policy` is one of our networks, the run notes that this kind reads its `weights.npz`.
        """
        overhead = self.validate(policy)
        seconds = time.perf_counter() - self._began
        self.curve = [point for point in self.curve if point["steps"] < steps]
        self.curve.append({"steps": steps, "overhead": overhead, "seconds": seconds})
        content = {
            "package_version": __version__,
            "seed": self.seed,
            **self._identity,
            "learner": self._learner,
            "rule_overhead": self._rule_overhead,
            READER: reader_of(policy),
            "curve": self.curve,
            "environment_s": self.environment_s,
        }
        write_json(self.folder / SETTINGS, "run", content)
        with SummaryWriter(self.folder / "tensorboard", filename_suffix=f".{steps}") as writer:
            writer.add_scalar("validation/overhead", overhead, steps)


def _extension_records(scenario: Any) -> list[dict[str, Any]]:
    """Of a scenario as `to_dict` gives it, or of "all"."""
    if scenario == "all" or not scenario["dynamics"]:
        return []
    return scenario["dynamics"].get("extensions") or []


def _refuse_others(folder: Path, then: dict[str, Any], now: dict[str, Any]) -> None:
    """Raise for the first setting that both have, with different values."""
    for name, new in now.items():
        if name not in then or then[name] == new:
            continue
        old = then[name]
        is_group = name in ("scenario", "dynamics", "settings")
        if is_group and old and new and "all" not in (old, new):
            _refuse_others(folder, old, new)  # So that the message names the setting inside.
        else:
            raise ValueError(
                f"{folder} holds a run with {name}={old!r:.60}, not {new!r:.60}; "
                "repeat its settings to resume it or to add a seed, or choose another --out"
            )
