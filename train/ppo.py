"""PPO on `MEC-HetNet-v0`, where everyone chooses at once."""

from dataclasses import dataclass

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import LinkPolicy, Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env


@dataclass(frozen=True)
class PpoSettings(Settings):
    """Train PPO on MEC-HetNet-v0, and compare it with the baselines."""

    out: str = "runs/ppo"
    steps: int = 70_000
    stock: bool = setting(False, "Use the stock network in place of one shared by all links.")
    fallback: bool = setting(False, "Send users who lose by offloading local before scoring.")
    envs: int = setting(64, "Environments stepped together.")
    rollout: int = setting(16, "Steps of each environment between updates.")
    batch_size: int = setting(128, "Samples in a gradient step.")
    epochs: int = setting(2, "Passes over each rollout.")
    learning_rate: float = setting(0.01, "Adam's first step size; a 30th of it for --stock.")


def learn(run: Run[PpoSettings]) -> None:
    settings = run.settings
    rate = settings.learning_rate / (30 if settings.stock else 1)
    env = make_vec_env(
        "mec_env:MEC-HetNet-v0", settings.envs, scenario=run.scenario, fallback=settings.fallback
    )
    fit(
        run,
        PPO,
        "MultiInputPolicy" if settings.stock else LinkPolicy,
        env,
        gamma=0.0,  # Actions do not affect later periods.
        n_steps=settings.rollout,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=LinearSchedule(rate, rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(PpoSettings, learn, "PPO")
