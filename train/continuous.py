"""Stock DDPG, TD3 or SAC, on the sequential or the dynamic environment.

These algorithms need continuous actions. With `continuous=True` an action is a score for each
choice, and the environment takes the best.

    python train/continuous.py --seeds 0,1,2
    python train/continuous.py --algorithm SAC --dynamic

A static seed takes about two minutes, and ends near an overhead of 34.5, where JCORAMS has 38.2.
In the dynamic environment SAC ends near 1, and TD3 varies widely from seed to seed.
"""

from dataclasses import dataclass

import numpy as np
from stable_baselines3 import DDPG, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting

ALGORITHMS: dict[str, type[BaseAlgorithm]] = {"DDPG": DDPG, "TD3": TD3, "SAC": SAC}

# These are our choices.
LAYERS = [64, 64]  # Far smaller than the stock ones: the observation is a few dozen numbers.
BUFFER_SIZE = 200_000  # Less than a run, so that the earliest play is forgotten.
WARM_UP_PARTS = 30  # Actions are random for the first thirtieth of a run.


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
        # The name may come in any case. A frozen dataclass can be changed only in this way.
        object.__setattr__(self, "algorithm", self.algorithm.upper())
        if self.algorithm not in ALGORITHMS:
            raise ValueError(f"algorithm takes DDPG, TD3 or SAC, not {self.algorithm!r}")


def learn(run: Run[ContinuousSettings]) -> None:
    settings = run.settings
    env = run.turn_env(
        settings.envs, candidates=settings.candidates, continuous=True, power=settings.power
    )
    if settings.algorithm == "SAC":
        noise = None  # Its policy is random already.
    else:
        mean = np.zeros_like(env.action_space.sample())
        noise = NormalActionNoise(mean, sigma=np.full_like(mean, settings.noise))
    fit(
        run,
        ALGORITHMS[settings.algorithm],
        "MlpPolicy",
        env,
        policy_kwargs={"net_arch": LAYERS},
        action_noise=noise,
        gamma=settings.gamma,
        batch_size=settings.batch_size,
        buffer_size=BUFFER_SIZE,
        learning_starts=settings.steps // WARM_UP_PARTS,
        train_freq=1,
        learning_rate=LinearSchedule(
            start=settings.learning_rate, end=settings.learning_rate / 10, end_fraction=1.0
        ),
    )


if __name__ == "__main__":
    run_script(ContinuousSettings, learn)
