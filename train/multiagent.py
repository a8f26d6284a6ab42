"""One PPO policy, shared by every agent of the PettingZoo environment.

Each user is an agent that sees only its own channels and the servers' broadcast. To
Stable-Baselines3 the agents look like so many environments, so the policy learns from them all.

    python train/multiagent.py --seeds 0,1,2
    python train/multiagent.py --dynamic

A static seed takes about 95 s, and ends near an overhead of 46.5. That is behind JCORAMS's 38.2,
since the agents choose blind to each other. A dynamic seed ends near 0.75.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import LinkPolicy, Run, Settings, agents_vec_env, fit, run_script, setting
from mec_env.multiagent import parallel_env

# Our choices: an update makes a few passes over its rollout, each in a few large batches.
EPOCHS = 3
BATCHES = 4


@dataclass(frozen=True)
class MultiagentSettings(Settings):
    """Train one policy for all users, each on its own view, and compare it with the baselines."""

    out: str = setting("runs/multiagent", dynamic="runs/multiagent_dynamic")
    steps: int = setting(360_000, dynamic=2_000_000)
    dynamic: bool = setting(False, "Train in the dynamic environment, with the stock network.")
    reward: str = setting("team", "own or team.", dynamic="own")
    # From an episode's second period on, an agent hears what the others chose in the one before.
    # `compare` scores only first periods, so short episodes keep training close to that.
    periods: int = setting(2, "Periods in a static episode.")
    rollout: int = setting(256, "Periods, or slots, between updates.")
    # In the static environment, actions do not affect later costs.
    gamma: float = setting(0.0, "The discount a period, or a slot.", dynamic=0.9)
    learning_rate: float = setting(0.01, "Adam's first step size.", dynamic=3e-3)

    # Runs from before these flags existed stand for these values, so they can still be resumed.
    former_values: ClassVar[dict[str, Any]] = {"dynamic": False, "gamma": 0.0}


def learn(run: Run[MultiagentSettings]) -> None:
    settings = run.settings
    policy: str | type[LinkPolicy]
    if run.dynamic:
        policy = "MlpPolicy"
        periods = None  # An episode lasts as long as the scenario says.
    else:
        policy = LinkPolicy
        periods = settings.periods
    agents = parallel_env(settings.reward, periods, dynamic=run.dynamic, scenario=run.scenario)
    env = agents_vec_env(agents)
    fit(
        run,
        PPO,
        policy,
        env,
        gamma=settings.gamma,
        n_steps=settings.rollout,
        batch_size=env.num_envs * max(settings.rollout // BATCHES, 1),
        n_epochs=EPOCHS,
        learning_rate=LinearSchedule(
            start=settings.learning_rate, end=settings.learning_rate / 10, end_fraction=1.0
        ),
    )


if __name__ == "__main__":
    run_script(MultiagentSettings, learn, "PPO")
