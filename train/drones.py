"""Stock PPO learns to fly `Drones` from random weights, while a fixed policy places the tasks."""

from dataclasses import dataclass

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from baselines import PlacedBy
from baselines.training import Run, Settings, fit, run_script, setting


@dataclass(frozen=True)
class DroneSettings(Settings):
    """Train PPO to steer a scenario's extension, and compare it with the baselines."""

    out: str = "runs/drones"
    scenario: str = "drones"
    steps: int = 10_240
    checkpoints: int = 4
    instances: int = 20
    placed_by: str = setting("priced", "The built-in policy that places the tasks.")
    every: int = setting(15, "Slots for which an action holds.")

    dynamic = True


def learn(run: Run[DroneSettings]) -> None:
    def make_env() -> PlacedBy:
        env = gym.make("MEC-HetNet-Dynamic-v0", scenario=run.scenario)
        return PlacedBy(env, run.settings.placed_by, run.settings.every)

    fit(
        run,
        PPO,
        "MlpPolicy",
        VecNormalize(DummyVecEnv([make_env] * 4), gamma=0.8),
        policy_kwargs={"net_arch": {"pi": [], "vf": [64, 64]}, "log_std_init": -0.5},
        gamma=0.8,
        gae_lambda=0.8,
        n_steps=128,
        batch_size=128,
        learning_rate=LinearSchedule(3e-3, 3e-4, 1.0),
    )


if __name__ == "__main__":
    run_script(DroneSettings, learn, "PPO")
