"""Stock MaskablePPO or SAC on all eight tasks at once, with no wrapper and a plain network.

It shows how little an entry to the suite needs, and gives a score for a better network to beat.

    python train/suite_stock.py
    python train/suite_stock.py --algorithm SAC --out runs/suite_sac

Each ends with the leaderboard. In short runs MaskablePPO reached 2.9 times `tuned`'s overhead, and
SAC hardly learned. docs/suite.md has the scores.
"""

from dataclasses import dataclass

from sb3_contrib import MaskablePPO
from stable_baselines3 import SAC
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env

ENVS = 64  # Each episode draws one of the tasks, so this many keep them all in every batch.


@dataclass(frozen=True)
class StockSettings(Settings):
    """Train on MEC-HetNet-Suite-v0, and compare the model with the baselines."""

    out: str = "runs/suite_stock"
    scenario: str = "all"
    steps: int = 4_000_000
    checkpoints: int = 2
    algorithm: str = setting("MaskablePPO", "MaskablePPO or SAC.")

    dynamic = True  # Without an annotation it is fixed, and no flag.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm not in ("MaskablePPO", "SAC"):
            raise ValueError(f"algorithm takes MaskablePPO or SAC, not {self.algorithm!r}")


def learn(run: Run[StockSettings]) -> None:
    # The options are our choices. A step is one task, and the shaped reward brings a cost near the
    # step that caused it, so both discounts are short.
    learning_rate = LinearSchedule(start=1e-3, end=1e-4, end_fraction=1.0)
    if run.settings.algorithm == "SAC":
        fit(
            run,
            SAC,
            "MlpPolicy",
            make_vec_env("MEC-HetNet-Suite-v0", ENVS, scenario=run.scenario, continuous=True),
            policy_kwargs={"net_arch": [64, 64]},  # As small as MaskablePPO's.
            gamma=0.8,
            buffer_size=200_000,
            learning_starts=20_000,
            learning_rate=learning_rate,
        )
    else:
        fit(
            run,
            MaskablePPO,
            "MlpPolicy",
            make_vec_env("MEC-HetNet-Suite-v0", ENVS, scenario=run.scenario),
            gamma=0.95,
            gae_lambda=0.9,
            n_steps=64,
            batch_size=1024,
            n_epochs=4,
            learning_rate=learning_rate,
        )


if __name__ == "__main__":
    run_script(StockSettings, learn)
