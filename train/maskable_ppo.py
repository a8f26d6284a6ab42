"""Stock MaskablePPO on `MEC-HetNet-Sequential-v0`."""

from dataclasses import dataclass

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env


@dataclass(frozen=True)
class MaskablePpoSettings(Settings):
    """Train MaskablePPO on MEC-HetNet-Sequential-v0, and compare it with the baselines."""

    out: str = "runs/maskable_ppo"
    steps: int = 500_000
    candidates: int = setting(8, "Links offered to a user.")
    envs: int = setting(64, "Environments stepped together.")
    rollout: int = setting(72, "Steps of each environment between updates.")
    batch_size: int = setting(576, "Samples in a gradient step.")
    epochs: int = setting(6, "Passes over each rollout.")
    gae_lambda: float = setting(0.8, "Lower values trust the critic more.")
    learning_rate: float = setting(3e-3, "Adam's first step size. It falls to a tenth.")


def learn(run: Run[MaskablePpoSettings]) -> None:
    settings = run.settings
    env = make_vec_env(
        "mec_env:MEC-HetNet-Sequential-v0",
        settings.envs,
        scenario=run.scenario,
        candidates=settings.candidates,
    )
    fit(
        run,
        MaskablePPO,
        "MlpPolicy",
        env,
        gamma=1.0,  # The rewards of an episode add up to the objective.
        gae_lambda=settings.gae_lambda,
        n_steps=settings.rollout,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=LinearSchedule(settings.learning_rate, settings.learning_rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(MaskablePpoSettings, learn, "MaskablePPO")
