"""Stock DDPG, TD3 or SAC with `continuous=True`, on the sequential or the dynamic environment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from stable_baselines3 import DDPG, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting

ALGORITHMS: dict[str, Any] = {"DDPG": DDPG, "TD3": TD3, "SAC": SAC}


@dataclass(frozen=True)
class ContinuousSettings(Settings):
    """Train DDPG, TD3 or SAC on MEC-HetNet-Sequential-v0, and compare it with the baselines."""

    out: str = setting("runs/continuous", dynamic="runs/continuous_dynamic")
    steps: int = 450_000
    algorithm: str = setting("TD3", "DDPG, TD3 or SAC.")
    power: bool = setting(False, "Let the agent cap its transmit power too.")
    dynamic: bool = setting(False, "Train on MEC-HetNet-Dynamic-v0.")
    candidates: int = setting(3, "Links offered to a user.")
    envs: int = setting(32, "Environments stepped together, with one gradient step after each.")
    batch_size: int = setting(128, "Samples in a gradient step.")
    gamma: float = setting(0.9, "Below 1, as a choice matters most to the next few.", dynamic=0.8)
    noise: float = setting(
        0.25, "The deviation of DDPG's and TD3's exploration noise.", dynamic=0.5
    )
    learning_rate: float = setting(1e-3, "Adam's first step size. It falls to a tenth.")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "algorithm", self.algorithm.upper())
        if self.algorithm not in ALGORITHMS:
            raise ValueError(f"algorithm takes DDPG, TD3 or SAC, not {self.algorithm!r}")


def learn(run: Run[ContinuousSettings]) -> None:
    settings = run.settings
    env = run.turn_env(
        settings.envs, candidates=settings.candidates, continuous=True, power=settings.power
    )
    zeros: Any = np.zeros_like(env.action_space.sample())
    noise = NormalActionNoise(zeros, zeros + settings.noise)
    fit(
        run,
        ALGORITHMS[settings.algorithm],
        "MlpPolicy",
        env,
        policy_kwargs={"net_arch": [64, 64]},
        action_noise=None if settings.algorithm == "SAC" else noise,
        gamma=settings.gamma,
        batch_size=settings.batch_size,
        buffer_size=200_000,
        learning_starts=settings.steps // 30,
        train_freq=1,
        learning_rate=LinearSchedule(settings.learning_rate, settings.learning_rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(ContinuousSettings, learn)
