"""Stock MaskablePPO or SAC on all eight tasks at once, with no wrapper and a plain network."""

from dataclasses import dataclass
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3 import SAC
from stable_baselines3.common.utils import LinearSchedule

from baselines.training import Run, Settings, fit, run_script, setting
from mec_env.sb3 import make_vec_env


@dataclass(frozen=True)
class StockSettings(Settings):
    """Train on MEC-HetNet-Suite-v0, and compare the model with the baselines."""

    out: str = "runs/suite_stock"
    scenario: str = "all"
    steps: int = 4_000_000
    checkpoints: int = 2
    algorithm: str = setting("MaskablePPO", "MaskablePPO or SAC.")

    dynamic = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm not in ("MaskablePPO", "SAC"):
            raise ValueError(f"algorithm takes MaskablePPO or SAC, not {self.algorithm!r}")


def learn(run: Run[StockSettings]) -> None:
    is_sac = run.settings.algorithm == "SAC"
    env = make_vec_env("MEC-HetNet-Suite-v0", 64, scenario=run.scenario, continuous=is_sac)
    options: dict[str, Any] = {"learning_rate": LinearSchedule(1e-3, 1e-4, 1.0)}
    if is_sac:
        options |= {"gamma": 0.8, "buffer_size": 200_000, "learning_starts": 20_000}
        fit(run, SAC, "MlpPolicy", env, policy_kwargs={"net_arch": [64, 64]}, **options)
    else:
        options |= {"gamma": 0.95, "gae_lambda": 0.9, "n_steps": 64, "n_epochs": 4}
        fit(run, MaskablePPO, "MlpPolicy", env, batch_size=1024, **options)


if __name__ == "__main__":
    run_script(StockSettings, learn)
