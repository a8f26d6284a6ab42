"""Make the weights of `learned`: teach the network to fill in the gaps in `search`'s solutions.

This is imitation, in a loop of its own. `search` first solves some thousands of instances. Each
step then hides some users' choices, and the network must guess them from the rest.

    python train/learned.py

A seed takes about six minutes, and ends near an overhead of 28.2, where JCORAMS has 38.2.
"""

from dataclasses import dataclass

import numpy as np
import torch

import baselines
from baselines.training import Lessons, OptionNetwork, Run, Settings, run_script, setting

SOLUTIONS = "solutions.npz"  # In the run's folder.

# These are our choices, and usual ones.
WARM_UP_PARTS = 10  # The step size rises for the first tenth of a run.
MAX_GRADIENT_NORM = 1.0


@dataclass(frozen=True)
class LearnedSettings(Settings):
    """Train the network of `learned` by imitating search, and compare it with the baselines."""

    out: str = "runs/learned"
    steps: int = 3000
    solved: int = setting(4000, "Training instances for search to solve.")
    moves: int = setting(50_000, "Search's budget for each.")
    batch_size: int = setting(32, "Solutions in a gradient step.")
    learning_rate: float = setting(4e-3, "Adam's greatest step size.")


def solve(run: Run[LearnedSettings]) -> Lessons:
    """The teacher's solutions, of which a resumed run keeps those that it has."""
    seeds = np.random.default_rng(run.seed).integers(2**32, size=run.settings.solved)
    instances = [run.scenario.sample(seed) for seed in seeds]
    actions = list(run.load_arrays(SOLUTIONS).get("actions", []))
    teacher = baselines.make("search", moves=run.settings.moves)
    try:
        with run.progress("solving", len(instances)) as show:
            for instance in instances[len(actions) :]:
                actions.append(teacher.decide(instance))
                show(len(actions))
    finally:  # Ctrl-C loses no solution.
        run.save_arrays(SOLUTIONS, {"actions": actions})
    return Lessons(instances, np.array(actions))


def pace(done: float) -> float:
    """The share of the greatest step size. It warms up, and then falls to 0 along a cosine."""
    rising = WARM_UP_PARTS * done
    falling = 0.5 + 0.5 * np.cos(np.pi * done)
    return float(min(rising, falling))


def learn(run: Run[LearnedSettings]) -> None:
    settings = run.settings
    weights = run.folder / "weights.npz"
    step = run.steps_done
    is_resumed = bool(run.curve)
    generator = np.random.default_rng(run.fresh_seed())
    torch.manual_seed(run.fresh_seed())
    network = OptionNetwork.load(weights) if is_resumed else OptionNetwork()
    optimizer = torch.optim.AdamW(network.parameters(), fused=True)

    def checkpoint() -> None:
        network.save(weights)
        run.record(step, baselines.make("learned", weights=weights))

    checkpoint()  # So that the folder says whose solutions it holds.
    lessons = solve(run)
    with run.training(checkpoint) as reached:
        while step < settings.steps:
            done = (step + 1) / settings.steps
            optimizer.param_groups[0]["lr"] = settings.learning_rate * pace(done)
            optimizer.zero_grad()
            lessons.loss(network, settings.batch_size, generator).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT_NORM)
            optimizer.step()
            step += 1
            reached(step)


if __name__ == "__main__":
    run_script(LearnedSettings, learn, "learned")
