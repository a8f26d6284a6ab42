"""Make the weights of `rl`: policy gradient on the overhead alone, over a mix of scenarios.

This is REINFORCE. The network tries many actions on each instance, and those that beat the others
grow likelier. It needs no critic, no teacher and no environment: `overheads` prices the actions.

    python train/rl.py

It takes about 10 minutes on one core. `runs/rl/seed-0/weights.npz` is then the policy, whose
overhead on the default suite is about 29, where JCORAMS has 37.75.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch

from baselines.training import RoundsNetwork, Run, Settings, descend, run_script, setting
from mec_env import Instance, Scenario, overheads

# Our choice of other sizes, loads and devices, so that one set of weights plays any scenario.
MIX = (
    Scenario.load("mixed"),
    Scenario.load("paper"),
    Scenario.load("crowded"),
    Scenario.load("mixed", num_users=24, fading="none", shadowing_db=6),
    Scenario.load("mixed", max_power_w={"uniform": [0.02, 0.5]}, quota={"choice": [1, 2, 3, 4]}),
    Scenario.load("mixed", num_users=12, num_servers=4, num_subchannels=2, area_m=150),
    Scenario(num_users=64, num_servers=16, area_m=333),
    Scenario(num_servers=4, num_subchannels=8, bandwidth_hz=2.5e6),
    Scenario(num_users=24, num_servers=12, num_subchannels=1, bandwidth_hz=10e6),
    Scenario(area_m=500, shadowing_db=4),
    Scenario(area_m=400, interference=False, server_hz={"uniform": [1e9, 8e9]}),
    Scenario.load("paper", num_users=44),
)
WORST_OVER_LOCAL = 1e6  # A cap on an action's overhead, so that a dead link's is finite.


@dataclass(frozen=True)
class RlSettings(Settings):
    """Train the network of `rl` from reward alone, and compare it with the baselines."""

    out: str = "runs/rl"
    steps: int = 4_000
    checkpoints: int = 20
    widths: tuple[int, ...] = setting(
        (16, 12, 12, 10, 8, 8, 8, 8, 6, 6, 6, 6, 6, 6, 5, 5, 4, 4, 4, 4),
        "Options that a user keeps in each round.",
    )
    hidden: int = setting(24, "Hidden units of a round: a multiple of 4.")
    variety: float = setting(0.5, "The share of steps on the mix of scenarios, not on --scenario.")
    batch_size: int = setting(48, "Instances in a gradient step.")
    samples: int = setting(128, "Actions tried on each instance.")
    temperature: float = setting(0.04, "The first weight of the entropy bonus. It falls to half.")
    learning_rate: float = setting(4e-3, "Adam's greatest step size.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variety > 1:
            raise ValueError(f"variety takes a share from 0 to 1, not {self.variety}")
        if self.samples < 2:
            raise ValueError("samples takes at least 2, since each is judged against the others")


def advantages(instance: Instance, actions: torch.Tensor) -> np.ndarray:
    """(samples,): how much better each of the actions, (samples, users), did than their mean."""
    local = instance.local_overhead  # Of each user.
    paid = np.minimum(overheads(instance, actions.numpy()), WORST_OVER_LOCAL * local.sum())
    paid = paid / local.mean()  # This unit means the same in every scenario.
    # The logarithm is nearly linear for small differences, and shrinks huge ones. One bad link can
    # cost millions, and must not drown the rest.
    reward = -np.log1p(paid - paid.min())
    return reward - reward.mean()


def losses(
    run: Run[RlSettings], network: RoundsNetwork, generator: np.random.Generator
) -> Iterator[torch.Tensor]:
    """Yield the loss of each step. `descend` takes the gradient step in between."""
    settings = run.settings
    for step in range(run.steps_done, settings.steps):
        scenario = run.scenario
        if generator.random() < settings.variety:
            scenario = MIX[generator.integers(len(MIX))]
        seeds = generator.integers(2**32, size=settings.batch_size)
        instances = [scenario.sample(seed) for seed in seeds]

        choices = network(instances)
        chosen = choices.sample(settings.samples)
        tries = zip(instances, choices.actions(chosen), strict=True)
        by_instance = [advantages(instance, actions) for instance, actions in tries]
        advantage = torch.from_numpy(np.array(by_instance, np.float32))  # (instances, samples)
        gain = (advantage * choices.log_prob(chosen)).mean()

        # A bonus for entropy keeps the network trying other links.
        done = step / settings.steps
        temperature = settings.temperature * (1 - done / 2)
        yield -(gain + temperature * choices.entropy().mean())


def learn(run: Run[RlSettings]) -> None:
    settings = run.settings
    descend(run, losses, settings.widths, settings.hidden, settings.learning_rate)


if __name__ == "__main__":
    run_script(RlSettings, learn, "rl")
