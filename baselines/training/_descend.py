"""Training a `RoundsNetwork` within a run."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np
import torch

from baselines._loading.runs import WEIGHTS, load_weights
from baselines._policies.rl.network import RoundsNetwork
from baselines.training._run import Run

Losses = Callable[[Run, RoundsNetwork, np.random.Generator], Iterator[torch.Tensor]]

# These are our choices. The shipped `rl` was trained with them.
_ADAM_BETAS = (0.9, 0.99)
"""The second is below torch's 0.999, whose memory would be as long as a whole short run."""
_MAX_GRADIENT_NORM = 1.0
_WARM_UP_STEPS = 100
_WARM_UP_SHARE = 0.05
"""A short run warms up for this share of its steps, if that is fewer."""
_DECAY_SLOPE = 1.25
"""The step size falls over the last 1 / 1.25 of a run, which is four fifths."""


def descend(
    run: Run, losses: Losses, widths: tuple[int, ...], hidden: int, learning_rate: float
) -> None:
    """Train a `RoundsNetwork` on a loss of your own, until the run has taken its steps.

    A step is one step of Adam. The network is saved at each checkpoint, at the end and on Ctrl-C.
    A resumed run starts from the saved network, meets new instances, and restarts the optimiser.

    The run plays as `rl` does, in one pass. Only if its algorithm is "droo", it plays the best of
    `run.settings.candidates` actions.

    Args:
        run: What `learn` was given.
        losses: A generator function. `losses(run, network, generator)` yields the loss of each
            step, and draws its instances with the NumPy `generator`.
        widths: For each round of the network, the most options that a user keeps.
        hidden: The hidden units of a round, which must be a multiple of 4.
        learning_rate: The greatest step size. It warms up to this, and falls to 0 at the end.

    Example:
        >>> import torch
        >>> from baselines.training import Run, Settings, descend
        >>> from mec_env import overheads
        >>> def losses(run, network, generator):  # REINFORCE, on one instance at a time.
        ...     while True:
        ...         instance = run.scenario.sample(generator.integers(2**32))
        ...         choices = network([instance])
        ...         chosen = choices.sample(8)
        ...         paid = overheads(instance, choices.actions(chosen)[0].numpy())
        ...         excess = torch.tensor(paid / paid.mean() - 1)
        ...         yield (excess * choices.log_prob(chosen)).mean()
        >>> run = Run(Settings("runs/descend", 3, scenario="small", checkpoints=1), 0, "own")
        >>> descend(run, losses, widths=(4, 2), hidden=8, learning_rate=0.01)
        >>> [point["steps"] for point in run.curve]
        [0, 3]
    """
    reader = "droo" if run.algorithm == "droo" else "rl"
    run._check_reader(reader)
    steps = run.settings.steps
    first_step = run.steps_done
    step = first_step
    path = run.folder / WEIGHTS
    torch.manual_seed(run.fresh_seed())
    network = RoundsNetwork.load(path) if run.curve else RoundsNetwork(widths, hidden)
    optimizer = torch.optim.Adam(network.parameters(), betas=_ADAM_BETAS)
    stream = losses(run, network, np.random.default_rng(run.fresh_seed()))

    def checkpoint() -> None:
        network.save(path)
        run.record(step, load_weights(path, reader, asdict(run.settings)))

    with run.training(checkpoint) as reached:
        while step < steps:
            optimizer.param_groups[0]["lr"] = learning_rate * _pace(step, first_step, steps)
            optimizer.zero_grad()
            next(stream).backward()
            torch.nn.utils.clip_grad_norm_(
                network.parameters(), _MAX_GRADIENT_NORM, error_if_nonfinite=True
            )
            optimizer.step()
            step += 1
            reached(step)


def _pace(step: int, first_step: int, steps: int) -> float:
    """The share of the greatest step size. A resumed run warms up again, as its Adam is new."""
    rising = (1 + step - first_step) / min(_WARM_UP_STEPS, _WARM_UP_SHARE * steps)
    falling = _DECAY_SLOPE * (1 - step / steps)
    return min(rising, 1.0, falling)
