"""The settings that every training script has."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from mec_env._internal.support import COUNT, NOT_NEGATIVE, number, seed_of

Value = TypeVar("Value")


def setting(default: Value, help: str = "", *, dynamic: Value | None = None) -> Value:
    """Declare a field of a `Settings` class, which `run_script` turns into a flag.

    Args:
        default: The field's default. Its type is the flag's.
        help: What `--help` says of the flag.
        dynamic: The default instead, when the script is run with `--dynamic`.

    Returns:
        A dataclass field, which a type checker sees as its value.

    Example:
        >>> from dataclasses import dataclass
        >>> from baselines.training import Settings, setting
        >>> @dataclass(frozen=True)
        ... class Mine(Settings):
        ...     gamma: float = setting(0.9, "The discount a step.")
        >>> Mine().gamma
        0.9
    """
    return field(default=default, metadata={"help": help, "dynamic": dynamic})


@dataclass(frozen=True)
class Settings:
    """What to train on, for how long, and where to keep the runs.

    A script subclasses it as a frozen dataclass, and adds its own fields with `setting`. Integers
    must be at least 1, and floats at least 0. A subclass with `dynamic = True` trains on the
    dynamic problem.

    Attributes:
        out: The folder for the runs. One that is there already is resumed.
        steps: Each seed trains until it has taken so many steps.
        seeds: The training seeds. Each has a run of its own.
        scenario: A preset, a TOML or JSON file, or "all" for the dynamic suite.
        set: Changes to the scenario, each as in "num_users=20".
        checkpoints: How many times a run is saved, and adds a point to its learning curve.
        instances: The instances, or episodes, of the closing comparison.
        jobs: How many seeds train at once; -1 for every core.
        scheduler: The address of a Dask scheduler, whose workers must share `out`.
        former_values: Of the class. For a field that a script gained later, it has the value that
            the script's earlier runs stand for, so that they can still be resumed.

    Example:
        >>> from baselines.training import Settings
        >>> Settings(out="runs/mine", steps=50_000, seeds=(0, 1, 2)).scenario
        'default'
        >>> Settings(seeds=(0, 0))
        Traceback (most recent call last):
        ValueError: seeds takes different whole numbers, not (0, 0)
    """

    out: str = setting("runs/run", "Folder for the runs. One that is there already is resumed.")
    steps: int = setting(100_000, "Train each seed until it has taken this many steps.")
    seeds: tuple[int, ...] = setting((0,), "Training seeds, as in 0,1,2.")
    scenario: str = setting("default", "A preset, a TOML or JSON file, or all: the dynamic suite.")
    set: tuple[str, ...] = setting((), "Override a scenario field, as in num_users=20. Repeatable.")
    checkpoints: int = setting(
        10, "How often to save, and to add to the learning curve.", dynamic=5
    )
    instances: int = setting(100, "Instances, or episodes, in the closing comparison.", dynamic=20)
    jobs: int = setting(1, "Seeds to train at once; -1 for every core.")
    scheduler: str = setting("", "A Dask scheduler's address. Its workers must share --out.")

    former_values: ClassVar[dict[str, Any]] = {}

    @classmethod
    def defaults_for(cls, flags: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
        """The defaults that depend on other flags. A script may override this.

        Args:
            flags: The values that were given on the command line, by field.
            saved: The settings of a run that is in `out` already; or nothing.

        Returns:
            Values that replace the fields' own defaults: here, those for `--dynamic`.
        """
        if not flags.get("dynamic"):
            return {}
        return {
            declared.name: declared.metadata["dynamic"]
            for declared in fields(cls)
            if declared.metadata.get("dynamic") is not None
        }

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if declared.name == "jobs":  # It may be negative, and is checked where it is used.
                continue
            if type(declared.default) is int:  # Unlike `isinstance`, this leaves out a bool.
                number(declared.name, value, COUNT)
            elif type(declared.default) is float:
                number(declared.name, value, NOT_NEGATIVE)
        different_seeds = {seed_of(seed) for seed in self.seeds or ()}
        if not different_seeds or len(different_seeds) < len(self.seeds):
            raise ValueError(f"seeds takes different whole numbers, not {self.seeds}")
