"""Make the weights of `learned`: teach the network to fill in the gaps in `search`'s solutions."""

from dataclasses import dataclass

import numpy as np
import torch

import baselines
from baselines.training import Lessons, OptionNetwork, Run, Settings, run_script, setting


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
    actions = list(run.load_arrays("solutions.npz").get("actions", []))
    teacher = baselines.make("search", moves=run.settings.moves)
    try:
        with run.progress("solving", len(instances)) as show:
            for instance in instances[len(actions) :]:
                actions.append(teacher.decide(instance))
                show(len(actions))
    finally:
        run.save_arrays("solutions.npz", {"actions": actions})
    return Lessons(instances, np.array(actions))


def learn(run: Run[LearnedSettings]) -> None:
    settings, weights, step = run.settings, run.folder / "weights.npz", run.steps_done
    generator = np.random.default_rng(run.fresh_seed())
    torch.manual_seed(run.fresh_seed())
    network = OptionNetwork.load(weights) if run.curve else OptionNetwork()
    optimizer = torch.optim.AdamW(network.parameters(), fused=True)

    def checkpoint() -> None:
        network.save(weights)
        run.record(step, baselines.make("learned", weights=weights))

    checkpoint()  # So that the folder says whose solutions it holds.
    lessons = solve(run)
    with run.training(checkpoint) as reached:
        while step < settings.steps:
            done = (step + 1) / settings.steps
            shape = min(10 * done, 0.5 + 0.5 * np.cos(np.pi * done))  # Warm up, then anneal.
            optimizer.param_groups[0]["lr"] = float(settings.learning_rate * shape)
            optimizer.zero_grad()
            lessons.loss(network, settings.batch_size, generator).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
            reached(step := step + 1)


if __name__ == "__main__":
    run_script(LearnedSettings, learn, "learned")
