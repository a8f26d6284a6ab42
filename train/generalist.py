"""Make the weights of `generalist`: PPO from the reward, on all eight tasks at once.

An action picks from a short menu of decisions, which `OptionsEnv` makes at `tuned`'s prices. The
network starts by taking the cheapest, so it starts as `tuned`, and learns when to depart from it.

    python train/generalist.py

It takes about 35 minutes on one core. `runs/generalist/seed-0/weights.npz` is then the policy,
whose overhead on the suite is about 0.99 times `tuned`'s.
"""

from dataclasses import dataclass

import torch
from pytorch_optimizer import SOAP  # An optimiser like Adam, which also turns the gradient's axes.

from baselines.training import (
    Environments,
    OptionsEnv,
    PpoSettings,
    PriceNetwork,
    Run,
    ppo,
    run_script,
    setting,
)
from mec_env import Scenario

TASKS = ("steady", "rush", "road", "harvest", "tiers", "classes", "split", "city")
USUAL_SERVERS = 9  # A task with more servers is slower to play, so it gets fewer environments.

# Only one column has a price: the share by which an option costs more than the cheapest. It starts
# at our choice of 25, so an option that costs 4% more is tried e times less often.
PRICES = {"gap": 25}
SOAP_BETAS = (0.9, 0.98)  # Our choice: short memories, since the policy's data keep changing.


@dataclass(frozen=True)
class GeneralistSettings(PpoSettings):
    """Train the network of `generalist`, and compare it with the baselines on --scenario."""

    out: str = "runs/generalist"
    steps: int = 45_000_000
    envs: int = setting(48, "Environments of each task; fewer of a larger one.")


def learn(run: Run[GeneralistSettings]) -> None:
    settings = run.settings
    torch.manual_seed(run.fresh_seed())
    vectors = []
    for task in TASKS:
        count = settings.envs * USUAL_SERVERS // Scenario.load(task).num_servers
        vectors.append(OptionsEnv(task, max(count, 1)))
    envs = Environments(vectors, run.fresh_seed())

    rows = PriceNetwork.example_rows(envs)
    network = PriceNetwork(settings.hidden, rows, len(vectors), OptionsEnv.columns, PRICES)
    # With no weights in its last layer, the network gives exactly the first prices.
    torch.nn.init.zeros_(network.layers[-1].weight)
    optimizer = SOAP(network.parameters(), betas=SOAP_BETAS, weight_decay=0, precondition_1d=True)
    ppo(run, network, envs, optimizer, policy="generalist")


if __name__ == "__main__":
    run_script(GeneralistSettings, learn, "generalist")
