"""DROO (Huang, Bi and Zhang, IEEE TMC 2020), adapted from one server's binary choices to links."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch

from baselines.training import RoundsNetwork, Run, Settings, descend, run_script, setting
from mec_env import Instance, overheads


@dataclass(frozen=True)
class DrooSettings(Settings):
    """Train DROO, and compare it with the baselines. A step is one update of the network."""

    out: str = "runs/droo"
    steps: int = 600
    rounds: int = setting(8, "Rounds of the network.")
    width: int = setting(12, "Links that each user considers.")
    hidden: int = setting(16, "Hidden units of a round: a multiple of 4.")
    candidates: int = setting(64, "Actions priced for each decision: the paper's K.")
    periods: int = setting(16, "Periods played between updates.")
    memory: int = setting(256, "Periods that the replay memory keeps.")
    batch_size: int = setting(24, "Periods replayed in an update.")
    learning_rate: float = setting(0.01, "Adam's greatest step size.")


def losses(
    run: Run[DrooSettings], network: RoundsNetwork, generator: np.random.Generator
) -> Iterator[torch.Tensor]:
    settings = run.settings
    memory: deque[tuple[Instance, torch.Tensor]] = deque(maxlen=settings.memory)
    while True:
        seeds = generator.integers(2**32, size=settings.periods)
        instances = [run.scenario.sample(seed) for seed in seeds]
        with torch.no_grad():
            choices = network(instances)
        candidates = choices.actions(choices.candidates(settings.candidates, generator))
        for instance, actions in zip(instances, candidates, strict=True):
            memory.append(
                (instance, actions[overheads(instance, actions.numpy()).argmin()].clone())
            )

        batch = [
            memory[index] for index in generator.integers(len(memory), size=settings.batch_size)
        ]
        choices = network([instance for instance, _ in batch])
        yield -choices.log_prob_of(torch.stack([best for _, best in batch])).mean()


def learn(run: Run[DrooSettings]) -> None:
    settings = run.settings
    widths = (settings.width,) * settings.rounds
    descend(run, losses, widths, settings.hidden, settings.learning_rate)


if __name__ == "__main__":
    run_script(DrooSettings, learn, "droo")
