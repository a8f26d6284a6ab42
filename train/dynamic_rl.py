"""Make the weights of the dynamic environment's `rl`: PPO from the reward, over many loads.

Each action's row of the observation has estimates of its costs. The network learns what each of
these should weigh in each situation. Half of its play is on --scenario, and half on variants.

    python train/dynamic_rl.py

It takes about 45 minutes on one core. `runs/dynamic_rl/seed-0/weights.npz` is then the policy,
whose scores are in docs/results.md.
"""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import torch

from baselines.training import (
    Environments,
    PpoSettings,
    PriceNetwork,
    Run,
    ppo,
    run_script,
    setting,
)
from mec_env import DynamicEnv

# Our choice of changes to --scenario, so that the policy also meets other loads, bursts, moving
# users, batteries and unequal devices.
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

# A price says how much one unit of a column lowers an action's logit. Training starts from these
# round numbers. docs/observations.md says what each column holds.
PRICES = {
    "cost": 4,
    "upload": 30,
    "upload_harm": 30,
    "execution_harm": 15,
    "execution": 2,
    "noise": 1,
    "quiet_upload": 1,
    "drain": 30,
    "wait": 10,
}
ADAM_EPSILON = 1e-7  # Our choice: a little above torch's, which steadies rarely used weights.


@dataclass(frozen=True)
class DynamicRlSettings(PpoSettings):
    """Train the network of the dynamic `rl`, and compare it with the baselines."""

    out: str = "runs/dynamic_rl"
    steps: int = 80_000_000
    envs: int = setting(16, "Environments of each variant. --scenario has as many as all of them.")


def make_vector(count: int, arguments: dict[str, Any]) -> gym.vector.VectorEnv:
    return gym.make_vec("MEC-HetNet-Dynamic-v0", count, autoreset_mode="SameStep", **arguments)


def learn(run: Run[DynamicRlSettings]) -> None:
    settings = run.settings
    torch.manual_seed(run.fresh_seed())
    unchanged = {"scenario": run.scenario}
    vectors = [make_vector(settings.envs * len(VARIANTS), unchanged)]
    for variant in VARIANTS:
        vectors.append(make_vector(settings.envs, unchanged | variant))
    envs = Environments(vectors, run.fresh_seed())

    rows = PriceNetwork.example_rows(envs)
    network = PriceNetwork(settings.hidden, rows, len(vectors), DynamicEnv.columns, PRICES)
    optimizer = torch.optim.Adam(network.parameters(), eps=ADAM_EPSILON)
    ppo(run, network, envs, optimizer, policy="rl")


if __name__ == "__main__":
    run_script(DynamicRlSettings, learn, "dynamic_rl")
