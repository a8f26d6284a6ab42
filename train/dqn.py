"""Stock DQN, sequential or dynamic. It uses no masks: a missing rank means local."""

from dataclasses import dataclass
from typing import Any, ClassVar

from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting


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
        buffer_size=200_000,
        train_freq=1,
        target_update_interval=8_000,
        exploration_fraction=0.3,
        learning_rate=LinearSchedule(settings.learning_rate, settings.learning_rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(DqnSettings, learn, "DQN")
