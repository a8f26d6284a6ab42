"""Stock DQN on `MEC-HetNet-Sequential-v0`. It uses no masks: a missing rank means local."""

from dataclasses import dataclass

from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env


@dataclass(frozen=True)
class DqnSettings(Settings):
    """Train DQN on MEC-HetNet-Sequential-v0, and compare it with the baselines."""

    out: str = "runs/dqn"
    steps: int = 500_000
    candidates: int = setting(8, "Links offered to a user.")
    envs: int = setting(64, "Environments stepped together, with one gradient step after each.")
    batch_size: int = setting(256, "Samples in a gradient step.")
    gamma: float = setting(0.9, "Below 1, because a choice matters most to the next few users.")
    learning_rate: float = setting(2e-3, "Adam's first step size. It falls to a tenth.")


def learn(run: Run[DqnSettings]) -> None:
    settings = run.settings
    env = make_vec_env(
        "mec_env:MEC-HetNet-Sequential-v0",
        settings.envs,
        scenario=run.scenario,
        candidates=settings.candidates,
    )
    fit(
        run,
        DQN,
        "MlpPolicy",
        env,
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
