"""PPO on `MEC-HetNet-v0`, where everyone chooses at once."""

from dataclasses import dataclass
from typing import Any, ClassVar

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import LinkPolicy, RoundsPolicy, Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env


@dataclass(frozen=True)
class PpoSettings(Settings):
    """Train PPO on MEC-HetNet-v0, and compare it with the baselines.

    With --no-rounds or --stock, and on a folder that holds such a run, the defaults are
    --steps 70000 --rollout 16 --batch-size 128 --epochs 2 --learning-rate 0.01.
    """

    out: str = "runs/ppo"
    steps: int = 30_000
    rounds: bool = setting(True, "Use RoundsPolicy; or else LinkPolicy, whose users choose blind.")
    stock: bool = setting(False, "Use the stock network in place of one shared by all links.")
    fallback: bool = setting(False, "Send users who lose by offloading local before scoring.")
    envs: int = setting(64, "Environments stepped together.")
    rollout: int = setting(2, "Steps of each environment between updates.")
    batch_size: int = setting(64, "Samples in a gradient step.")
    epochs: int = setting(1, "Passes over each rollout.")
    learning_rate: float = setting(0.01, "Adam's first step size; a 30th of it for --stock.")

    former_values: ClassVar[dict[str, Any]] = {"rounds": False}

    @classmethod
    def defaults_for(cls, flags: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
        if flags.get("stock") and flags.get("rounds"):
            raise ValueError("--stock and --rounds each choose the network: give one of them")
        if (saved | flags).get("rounds", True) and not flags.get("stock"):
            return {}
        blind = {"rollout": 16, "batch_size": 128, "epochs": 2, "learning_rate": 0.01}
        return {"rounds": False, "steps": 70_000, **blind}


def learn(run: Run[PpoSettings]) -> None:
    settings = run.settings
    rate = settings.learning_rate / (30 if settings.stock else 1)
    env = make_vec_env(
        "mec_env:MEC-HetNet-v0", settings.envs, scenario=run.scenario, fallback=settings.fallback
    )
    policy = (
        "MultiInputPolicy" if settings.stock else RoundsPolicy if settings.rounds else LinkPolicy
    )
    fit(
        run,
        PPO,
        policy,
        env,
        policy_kwargs={"scenario": run.scenario.to_dict()} if policy is RoundsPolicy else None,
        gamma=0.0,  # Actions do not affect later periods.
        n_steps=settings.rollout,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=LinearSchedule(rate, rate / 10, 1.0),
    )


if __name__ == "__main__":
    run_script(PpoSettings, learn, "PPO")
