"""The settings that every training script has."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from mec_env._internal.support import COUNT, NOT_NEGATIVE, number, seed_of


def setting(default: Any, help: str = "", *, dynamic: Any = None) -> Any:
    """A field of a settings class. It becomes a flag of the default's type.

    `dynamic` replaces the default of a script that is run with `--dynamic`.
    """
    return field(default=default, metadata={"help": help, "dynamic": dynamic})


@dataclass(frozen=True)
class Settings:
    """A subclass adds its own fields. Integers must be at least 1, and floats at least 0."""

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
    """For a field that a script gained later, the value that its earlier runs stand for."""

    @classmethod
    def defaults_for(cls, flags: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
        """Defaults that depend on the flags given, or on the settings of a run that is in `out`."""
        others = {each.name: each.metadata.get("dynamic") for each in fields(cls)}
        return {k: v for k, v in others.items() if v is not None} if flags.get("dynamic") else {}

    def __post_init__(self) -> None:
        for each in fields(self):
            if type(each.default) in (int, float) and each.name != "jobs":
                allowed = COUNT if type(each.default) is int else NOT_NEGATIVE
                number(each.name, getattr(self, each.name), allowed)
        if not self.seeds or len({seed_of(seed) for seed in self.seeds}) < len(self.seeds):
            raise ValueError(f"seeds takes different whole numbers, not {self.seeds}")
