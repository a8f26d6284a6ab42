"""Training a `RoundsNetwork` within a run."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np
import torch

from baselines._loading.runs import WEIGHTS, load_weights
from baselines._policies.rl.network import RoundsNetwork
from baselines.training._run import Run

Losses = Callable[[Run, RoundsNetwork, np.random.Generator], Iterator[torch.Tensor]]


def descend(
    run: Run, losses: Losses, widths: tuple[int, ...], hidden: int, learning_rate: float
) -> None:
    """Train `RoundsNetwork(widths, hidden)` to the run's steps, from its checkpoint if any.

    `losses(run, network, generator)` yields a loss for each step of Adam. The step size warms up,
    and falls to 0 at the end. It saves at each checkpoint, at the end and on Ctrl-C. A resumed run
    meets new instances, and restarts the optimiser.

    The run plays as `rl` does, in one pass. Only if its algorithm is "droo", it plays the best of
    `run.settings.candidates` actions.
    """
    reader = "droo" if run.algorithm == "droo" else "rl"
    run._check_reader(reader)
    steps = run.settings.steps
    step = run.steps_done
    path = run.folder / WEIGHTS
    torch.manual_seed(run.fresh_seed())
    network = RoundsNetwork.load(path) if run.curve else RoundsNetwork(widths, hidden)
    optimizer = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
    stream = losses(run, network, np.random.default_rng(run.fresh_seed()))

    def checkpoint() -> None:
        network.save(path)
        run.record(step, load_weights(path, reader, asdict(run.settings)))

    with run.training(checkpoint) as reached:
        for taken in range(1, 1 + steps - step):
            pace = min(taken / min(100, 0.05 * steps), 1.0, 1.25 * (1 - step / steps))
            optimizer.param_groups[0]["lr"] = learning_rate * pace
            optimizer.zero_grad()
            next(stream).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
            optimizer.step()
            reached(step := step + 1)
