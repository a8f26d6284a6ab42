"""Stock PPO learns to fly `Drones` from random weights, while a fixed policy places the tasks.

`PlacedBy` makes an environment whose action is the extension's alone, so the script also fits
other extensions that take actions.

    python train/drones.py --seeds 0,1,2

A seed takes a minute, and its overhead falls from about 1.08, as for drones that hover, to about
0.67. Under the extension's own rule for flying it is 0.55.
"""

from dataclasses import dataclass

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from baselines import PlacedBy
from baselines.training import Run, Settings, fit, run_script, setting

# These are our choices.
ENVS = 4
GAMMA = 0.8  # A step holds for many slots, so the next five steps are a long way ahead.
LAYERS = {"pi": [], "vf": [64, 64]}  # The policy is linear, as a run has only ten thousand steps.
FIRST_LOG_STD = -0.5  # Exploration starts at a deviation of 0.6, within actions of -1 to 1.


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

    dynamic = True  # Without an annotation it is fixed, and no flag.


def learn(run: Run[DroneSettings]) -> None:
    def make_env() -> PlacedBy:
        env = gym.make("MEC-HetNet-Dynamic-v0", scenario=run.scenario)
        return PlacedBy(env, run.settings.placed_by, run.settings.every)

    fit(
        run,
        PPO,
        "MlpPolicy",
        VecNormalize(DummyVecEnv([make_env] * ENVS), gamma=GAMMA),
        policy_kwargs={"net_arch": LAYERS, "log_std_init": FIRST_LOG_STD},
        gamma=GAMMA,
        gae_lambda=0.8,
        n_steps=128,
        batch_size=128,
        learning_rate=LinearSchedule(start=3e-3, end=3e-4, end_fraction=1.0),
    )


if __name__ == "__main__":
    run_script(DroneSettings, learn, "PPO")
