"""PPO on `MEC-HetNet-v0`, where everyone chooses at once, with each of three networks.

It shows that the network matters more than the algorithm here. A seed takes one or two minutes.
JCORAMS has an overhead of 38.2.

    python train/ppo.py              # RoundsPolicy, whose users anticipate each other: about 31.
    python train/ppo.py --no-rounds  # LinkPolicy, whose users choose blind: about 45.
    python train/ppo.py --stock      # Separate weights for every link: over 100.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import LinkPolicy, RoundsPolicy, Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env

# Our choice of defaults for the two networks without rounds, which need more samples.
WITHOUT_ROUNDS = {
    "rounds": False,
    "steps": 70_000,
    "rollout": 16,
    "batch_size": 128,
    "epochs": 2,
    "learning_rate": 0.01,
}
STOCK_SLOWDOWN = 30  # It brings the default step size near Stable-Baselines3's own, 3e-4.


@dataclass(frozen=True)
class JointPpoSettings(Settings):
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

    # A run from before this flag existed stands for this value, so it can still be resumed.
    former_values: ClassVar[dict[str, Any]] = {"rounds": False}

    @classmethod
    def defaults_for(cls, flags: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
        """The defaults depend on the network, which a flag or the run in --out chooses."""
        if flags.get("stock") and flags.get("rounds"):
            raise ValueError("--stock and --rounds each choose the network: give one of them")
        has_rounds = flags.get("rounds", saved.get("rounds", True))
        if flags.get("stock") or not has_rounds:
            return WITHOUT_ROUNDS
        return {}


def learn(run: Run[JointPpoSettings]) -> None:
    settings = run.settings
    policy: str | type[RoundsPolicy] | type[LinkPolicy]
    policy_kwargs = None
    first_rate = settings.learning_rate
    if settings.stock:
        policy = "MultiInputPolicy"
        first_rate /= STOCK_SLOWDOWN
    elif settings.rounds:
        policy = RoundsPolicy
        # It needs the constants that no observation shows, such as the bandwidth.
        policy_kwargs = {"scenario": run.scenario.to_dict()}
    else:
        policy = LinkPolicy

    env = make_vec_env(
        "mec_env:MEC-HetNet-v0", settings.envs, scenario=run.scenario, fallback=settings.fallback
    )
    fit(
        run,
        PPO,
        policy,
        env,
        policy_kwargs=policy_kwargs,
        gamma=0.0,  # Actions do not affect later periods.
        n_steps=settings.rollout,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=LinearSchedule(start=first_rate, end=first_rate / 10, end_fraction=1.0),
    )


if __name__ == "__main__":
    run_script(JointPpoSettings, learn, "PPO")
