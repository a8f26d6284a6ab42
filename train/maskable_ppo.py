"""Stock MaskablePPO, on the sequential or the dynamic environment. Copy this script first.

A script has three parts: its settings, each of which becomes a flag; `learn`, which trains one
seed; and `run_script`, which trains every seed and compares the results with the baselines.

    python train/maskable_ppo.py --seeds 0,1,2
    python train/maskable_ppo.py --dynamic

A static seed takes about 80 s, and ends near an overhead of 33.1, where JCORAMS has 38.2. A dynamic
one ends near 0.47.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting


@dataclass(frozen=True)
class MaskablePpoSettings(Settings):
    """Train MaskablePPO on MEC-HetNet-Sequential-v0, and compare it with the baselines."""

    # `setting` takes a default, a help text, and as `dynamic` the default under --dynamic.
    out: str = setting("runs/maskable_ppo", dynamic="runs/maskable_ppo_dynamic")
    steps: int = setting(500_000, dynamic=1_000_000)
    dynamic: bool = setting(False, "Train on MEC-HetNet-Dynamic-v0.")
    candidates: int = setting(8, "Links offered to a user.", dynamic=3)
    envs: int = setting(64, "Environments stepped together.")
    # A static episode has a step for each of the 36 users, so this is two whole episodes.
    rollout: int = setting(72, "Steps of each environment between updates.", dynamic=128)
    batch_size: int = setting(576, "Samples in a gradient step.", dynamic=1024)
    epochs: int = setting(6, "Passes over each rollout.", dynamic=4)
    gamma: float = setting(1.0, "The discount a step.", dynamic=0.995)
    gae_lambda: float = setting(0.8, "Lower values trust the critic more.", dynamic=0.9)
    learning_rate: float = setting(3e-3, "Adam's first step size. It falls to a tenth.")

    # A run that was saved before these flags existed resumes with these values. A copy of this
    # script has no such runs, and can drop the line.
    former_values: ClassVar[dict[str, Any]] = {"dynamic": False, "gamma": 1.0}


def learn(run: Run[MaskablePpoSettings]) -> None:
    settings = run.settings
    fit(
        run,
        MaskablePPO,
        "MlpPolicy",
        # So many sequential environments in one vector, or dynamic ones under --dynamic.
        run.turn_env(settings.envs, candidates=settings.candidates),
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        n_steps=settings.rollout,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=LinearSchedule(
            start=settings.learning_rate, end=settings.learning_rate / 10, end_fraction=1.0
        ),
    )


if __name__ == "__main__":
    run_script(MaskablePpoSettings, learn, "MaskablePPO")
