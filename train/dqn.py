"""Stock DQN, on the sequential or the dynamic environment.

DQN knows nothing of action masks, and needs none: choosing a link that does not exist means local.

    python train/dqn.py --seeds 0,1,2
    python train/dqn.py --dynamic

A static seed takes about 45 s, and ends near an overhead of 35.4, where JCORAMS has 38.2. A dynamic
one ends near 0.66.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting

# These are our choices.
BUFFER_SIZE = 200_000  # Less than a run, so that the earliest play is forgotten.
TARGET_UPDATE_STEPS = 8_000  # Over all environments. With 64 of them it is 125 gradient steps.
EXPLORING_SHARE = 0.3  # Random actions grow rare over this share of a run.


@dataclass(frozen=True)
class DqnSettings(Settings):
    """Train DQN on MEC-HetNet-Sequential-v0, and compare it with the baselines."""

    out: str = setting("runs/dqn", dynamic="runs/dqn_dynamic")
    steps: int = setting(500_000, dynamic=1_000_000)
    dynamic: bool = setting(False, "Train on MEC-HetNet-Dynamic-v0.")
    candidates: int = setting(8, "Links offered to a user.", dynamic=3)
    envs: int = setting(64, "Environments stepped together, with one gradient step after each.")
    batch_size: int = setting(256, "Samples in a gradient step.")
    gamma: float = setting(0.9, "Below 1, as a choice matters most to the next few.", dynamic=0.97)
    learning_rate: float = setting(2e-3, "Adam's first step size. It falls to a tenth.")

    # A run from before this flag existed stands for this value, so it can still be resumed.
    former_values: ClassVar[dict[str, Any]] = {"dynamic": False}


def learn(run: Run[DqnSettings]) -> None:
    settings = run.settings
    fit(
        run,
        DQN,
        "MlpPolicy",
        run.turn_env(settings.envs, candidates=settings.candidates),
        gamma=settings.gamma,
        batch_size=settings.batch_size,
        buffer_size=BUFFER_SIZE,
        train_freq=1,
        target_update_interval=TARGET_UPDATE_STEPS,
        exploration_fraction=EXPLORING_SHARE,
        learning_rate=LinearSchedule(
            start=settings.learning_rate, end=settings.learning_rate / 10, end_fraction=1.0
        ),
    )


if __name__ == "__main__":
    run_script(DqnSettings, learn, "DQN")
