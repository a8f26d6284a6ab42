"""Make the weights of `raw_ppo`: PPO on all eight tasks at once, from random weights.

The network sees only physical quantities. Several copies play each episode, so that an action is
judged against what the others did with the same arrivals and channels.

    python train/suite.py
    python train/suite.py --scenario tiers --out runs/tiers

The first ends with the leaderboard, where its overhead is about the same as `tuned`'s.
`runs/suite/seed-0/weights.npz` is then the policy.
"""

from dataclasses import dataclass

import gymnasium as gym
import torch
from pytorch_optimizer import SOAP  # An optimiser like Adam, which also turns the gradient's axes.

from baselines.training import (
    Environments,
    PpoSettings,
    RouteNetwork,
    Run,
    ppo,
    run_script,
    setting,
)

TASKS = ("steady", "rush", "road", "harvest", "tiers", "classes", "split", "city")

# These are our choices.
SOAP_BETAS = (0.9, 0.98)  # Short memories, since the policy's data keep changing.
PRECONDITION_EVERY = 20  # Steps between SOAP's costly changes of basis.


@dataclass(frozen=True)
class SuiteSettings(PpoSettings):
    """Train the network of `raw_ppo`, and compare it with the baselines."""

    out: str = "runs/suite"
    scenario: str = "all"
    steps: int = 20_000_000
    checkpoints: int = 10
    batch_size: int = 1024
    horizon_s: float = 5.0  # A reward that is so many seconds away counts 1/e as much.
    trace_s: float = setting(
        1.2, "GAE's lambda, as the seconds in which an advantage fades. It starts at a third."
    )
    episodes: int = setting(8, "Episodes of each task that are played at once; one of city.")
    copies: int = setting(4, "Environments that play each episode, to tell skill from luck.")

    def trace_s_at(self, done: float) -> float:
        """From a third to the whole. A short trace is less noisy, and a long one less biased."""
        return self.trace_s * (1 + 2 * done) / 3


def learn(run: Run[SuiteSettings]) -> None:
    settings = run.settings
    torch.manual_seed(run.fresh_seed())
    tasks = TASKS if run.scenario == "all" else [run.scenario]
    vectors = []
    for task in tasks:
        episodes = 1 if task == "city" else settings.episodes  # It is by far the largest.
        count = settings.copies * episodes
        vectors.append(
            gym.make_vec("MEC-HetNet-Suite-v0", count, scenario=task, autoreset_mode="SameStep")
        )
    envs = Environments(vectors, run.fresh_seed(), settings.copies)

    network = RouteNetwork(settings.hidden, len(vectors))
    network.standardise(envs)
    optimizer = SOAP(
        network.parameters(),
        betas=SOAP_BETAS,
        weight_decay=0,
        precondition_frequency=PRECONDITION_EVERY,
    )
    ppo(run, network, envs, optimizer, policy="raw_ppo")


if __name__ == "__main__":
    run_script(SuiteSettings, learn, "raw_ppo")
