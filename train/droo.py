"""DROO (Huang, Bi and Zhang, IEEE TMC 2020), adapted from one server's binary choices to links.

DROO teaches itself. It turns the network's output into a few candidate actions, prices each, and
remembers the best. The network then learns to imitate what was remembered.

    python train/droo.py --seeds 0,1,2

A seed takes about 30 s, and ends near an overhead of 29.5, where JCORAMS has 38.2.
"""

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
    """Yield the loss of each update. `descend` takes the gradient step in between."""
    settings = run.settings
    memory: deque[tuple[Instance, torch.Tensor]] = deque(maxlen=settings.memory)
    while True:
        # Play some periods, and remember the cheapest candidate of each.
        seeds = generator.integers(2**32, size=settings.periods)
        instances = [run.scenario.sample(seed) for seed in seeds]
        with torch.no_grad():
            choices = network(instances)
        chosen = choices.candidates(settings.candidates, generator)
        candidates = choices.actions(chosen)  # (periods, candidates, users)
        for instance, actions in zip(instances, candidates, strict=True):
            cheapest = overheads(instance, actions.numpy()).argmin()
            memory.append((instance, actions[cheapest].clone()))  # A view would keep them all.

        # Replay: make the remembered actions likelier.
        drawn = generator.integers(len(memory), size=settings.batch_size)
        replayed = [memory[index] for index in drawn]
        choices = network([instance for instance, _ in replayed])
        best_actions = torch.stack([action for _, action in replayed])  # (batch, users)
        yield -choices.log_prob_of(best_actions).mean()


def learn(run: Run[DrooSettings]) -> None:
    settings = run.settings
    widths = (settings.width,) * settings.rounds
    descend(run, losses, widths, settings.hidden, settings.learning_rate)


if __name__ == "__main__":
    run_script(DrooSettings, learn, "droo")
