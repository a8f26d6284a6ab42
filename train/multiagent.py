"""One PPO policy shared by every agent of the PettingZoo environment."""

from dataclasses import dataclass

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import LinkPolicy, Run, Settings, agents_vec_env, fit, run_script, setting
from mec_env.multiagent import parallel_env


@dataclass(frozen=True)
class MultiagentSettings(Settings):
    """Train one policy for all users, each on its own view, and compare it with the baselines."""

    out: str = "runs/multiagent"
    steps: int = 360_000
    reward: str = setting("team", "own or team.")
    # The benchmark's instances stand alone, with no broadcast, like the first of an episode.
    periods: int = setting(2, "Periods in an episode.")
    rollout: int = setting(256, "Periods between updates.")
    learning_rate: float = setting(0.01, "Adam's first step size. It falls to a tenth.")


def learn(run: Run[MultiagentSettings]) -> None:
    settings = run.settings
    env = agents_vec_env(parallel_env(settings.reward, settings.periods, scenario=run.scenario))
    fit(
        run,
        PPO,
        LinkPolicy,
        env,
        gamma=0.0,  # Actions do not affect later costs.
        n_steps=settings.rollout,
        batch_size=env.num_envs * max(settings.rollout // 4, 1),
        n_epochs=3,
        learning_rate=LinearSchedule(settings.learning_rate, settings.learning_rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(MultiagentSettings, learn, "PPO")
