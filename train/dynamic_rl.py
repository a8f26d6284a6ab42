"""Make the weights of the dynamic environment's `rl`: PPO from the reward, over many loads."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import torch

from baselines.training import Environments, PpoSettings, Run, ppo, run_script, setting
from baselines.training._price_network import PriceNetwork, example_rows
from mec_env import DynamicEnv

VARIANTS: tuple[dict[str, Any], ...] = (
    {"arrival_rate_hz": 0.5},
    {"arrival_rate_hz": 0.8},
    {"arrival_rate_hz": 1.25},
    {"arrival_rate_hz": 1.5},
    {"burst_s": 2},
    {"speed_mps": 20, "coherence_s": 0.2},
    {"battery_j": {"uniform": [0.1, 0.6]}, "harvest_w": 0.005},
    {"scenario": "mixed"},
)
# The columns that have a price, and the round numbers, in logits, at which training starts them.
PRICES = {"cost": 4, "upload": 30, "upload_harm": 30, "execution_harm": 15, "execution": 2}
PRICES |= {"noise": 1, "quiet_upload": 1, "drain": 30, "wait": 10}


@dataclass(frozen=True)
class DynamicRlSettings(PpoSettings):
    """Train the network of the dynamic `rl`, and compare it with the baselines."""

    out: str = "runs/dynamic_rl"
    steps: int = 80_000_000
    envs: int = setting(16, "Environments of each variant. --scenario has as many as all of them.")


def learn(run: Run[DynamicRlSettings]) -> None:
    torch.manual_seed(run.fresh_seed())
    counts = [run.settings.envs * len(VARIANTS)] + [run.settings.envs] * len(VARIANTS)
    variants: Any = [{"scenario": run.scenario} | variant for variant in ({}, *VARIANTS)]
    vectors = [
        gym.make_vec("MEC-HetNet-Dynamic-v0", count, autoreset_mode="SameStep", **variant)
        for count, variant in zip(counts, variants, strict=True)
    ]
    envs = Environments(vectors, run.fresh_seed())
    network = PriceNetwork(
        run.settings.hidden, example_rows(envs), len(vectors), DynamicEnv.columns, PRICES
    )
    ppo(run, network, envs, torch.optim.Adam(network.parameters(), eps=1e-7), "rl")


if __name__ == "__main__":
    run_script(DynamicRlSettings, learn, "dynamic_rl")
