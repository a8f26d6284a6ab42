"""One training seed's folder: its settings, its learning curve and its checkpoint."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from baselines._policies.saved import SETTINGS
from baselines._terminal.progress import progress_bar
from baselines._terminal.settings import scenario_from
from baselines.training._settings import Settings
from mec_env import __version__, evaluate
from mec_env._internal.support import read_arrays, read_json, write_arrays, write_json

_VALIDATION_SEEDS = range(10**10, 10**10 + 20)
"""Neither training nor the benchmark uses these."""
ScriptSettings = TypeVar("ScriptSettings", bound=Settings)


class Run(Generic[ScriptSettings]):
    """What `learn` is given. Making one on an existing folder resumes it."""

    def __init__(self, settings: ScriptSettings, seed: int, algorithm: str) -> None:
        self.settings, self.seed, self.algorithm = settings, seed, algorithm
        self.scenario = scenario_from(settings.scenario, settings.set)
        self.folder = Path(settings.out) / f"seed-{seed}"
        self.curve: list[dict[str, float]] = []
        """`steps`, `overhead` on the validation instances and `seconds`, at each checkpoint."""
        self.environment_s = 0.0
        """The part of the training time that was spent in the environment."""
        common = {each.name for each in fields(Settings)}
        own = {key: value for key, value in asdict(settings).items() if key not in common}
        self._identity = {
            "algorithm": algorithm,
            "scenario": self.scenario.to_dict(),
            "settings": json.loads(json.dumps(own)),
        }
        if (self.folder / SETTINGS).exists():
            self._resume(read_json(self.folder / SETTINGS, "run"))
        self._began = time.perf_counter() - (self.curve[-1]["seconds"] if self.curve else 0)

    def _resume(self, saved: dict[str, Any]) -> None:
        saved = saved | {"settings": self.settings.former_values | saved["settings"]}
        for part, now in self._identity.items():
            then = saved[part]
            pairs = (
                [(k, then.get(k), now[k]) for k in now]
                if isinstance(now, dict)
                else [(part, then, now)]
            )
            for name, old, new in pairs:
                if old != new:
                    raise ValueError(
                        f"{self.folder} holds a run with {name}={old!r:.40}, not {new!r:.40}; "
                        "repeat its settings to resume it, or choose another --out"
                    )
        self.curve, self.environment_s = saved["curve"], saved["environment_s"]

    @property
    def steps_done(self) -> int:
        return int(self.curve[-1]["steps"]) if self.curve else 0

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

    def validate(self, policy: Any) -> float:
        instances = map(self.scenario.sample, _VALIDATION_SEEDS)
        return float(np.mean([evaluate(one, policy.decide(one)).overhead for one in instances]))

    def record(self, steps: int, policy: Any) -> None:
        """Add a point to the learning curve, once the checkpoint of these steps is saved."""
        overhead = self.validate(policy)
        point = {"steps": steps, "overhead": overhead, "seconds": time.perf_counter() - self._began}
        self.curve = [each for each in self.curve if each["steps"] < steps] + [point]
        progress = {"curve": self.curve, "environment_s": self.environment_s}
        origin = {"package_version": __version__, "seed": self.seed}
        write_json(self.folder / SETTINGS, "run", origin | self._identity | progress)
        with SummaryWriter(self.folder / "tensorboard", filename_suffix=f".{steps}") as writer:
            writer.add_scalar("validation/overhead", overhead, steps)
