"""Make the weights of `generalist`: evolution strategies on the return, over all eight tasks.

The network starts at `tuned`'s prices in every situation, and learns how to vary them. Two opposite
changes to its weights play the same episode, and the weights move towards the better one.
"""

from dataclasses import dataclass

import numpy as np

from baselines._policies.dynamic.generalist import KINDS, SHAPES, Generalist, kind_of
from baselines._policies.dynamic.prices import Prices
from baselines._policies.dynamic.tuned import tuned_options
from baselines.training import Run, Settings, run_script, setting
from mec_env import Scenario
from mec_env._internal.environments import Episode
from mec_env._internal.support import TASKS

Weights = dict[str, np.ndarray]


@dataclass(frozen=True)
class GeneralistSettings(Settings):
    """Train the network of `generalist`, and compare it with the baselines. Steps are episodes."""

    out: str = "runs/generalist"
    steps: int = 70_000
    pairs: int = setting(70, "Pairs of episodes between updates.")
    noise: float = setting(0.12, "The deviation of a change to each weight.")
    learning_rate: float = setting(0.025, "The first step size for each weight. It falls to 0.")

    dynamic = True


def first_weights(generator: np.random.Generator) -> Weights:
    kinds = [kind_of(Scenario.load(task)) for task in TASKS]
    prices = [Prices(**tuned_options(task)["priced"]) for task in TASKS]
    hidden = generator.normal(0, 0.3, SHAPES["hidden"])
    hidden[:KINDS] = 0
    base = np.linalg.solve(kinds, np.log(np.maximum(prices, 0.3 * (np.array(prices) == 0))))
    return {"base": base, "hidden": hidden, "output": np.zeros(SHAPES["output"])}


def overhead(weights: Weights, change: Weights, sign: int, episode: Episode) -> float:
    policy = Generalist({name: weights[name] + sign * change.get(name, 0) for name in SHAPES})
    return policy.play([episode])[0]["overhead"].mean()


def learn(run: Run[GeneralistSettings]) -> None:
    settings, steps = run.settings, run.steps_done
    generator = np.random.default_rng(run.fresh_seed())
    weights = run.load_arrays("weights.npz") or first_weights(generator)
    scenarios = [Scenario.load(task) for task in TASKS]
    # A task's episodes come less often if they take longer.
    chances = np.array([one.num_servers**-1.0 for one in scenarios])

    def checkpoint() -> None:
        run.save_arrays("weights.npz", weights)
        run.record(steps, Generalist(weights))

    with run.training(checkpoint) as reached:
        while steps < settings.steps:
            changes, gains = [], []
            for task in generator.choice(len(TASKS), settings.pairs, p=chances / chances.sum()):
                episode = Episode(scenarios[task], int(generator.integers(2**32)))
                change = {
                    k: generator.normal(0, settings.noise, SHAPES[k]) for k in ("hidden", "output")
                }
                gains.append(
                    np.log(
                        overhead(weights, change, -1, episode)
                        / overhead(weights, change, 1, episode)
                    )
                )
                changes.append(change)
            # Clipped, so that one ruinous episode does not steer the step.
            limit = 2 * np.median(np.abs(gains)) + 1e-12
            shares = np.clip(gains, -limit, limit) / np.linalg.norm(
                np.clip(gains, -limit, limit) + 1e-12
            )
            rate = settings.learning_rate * (1 - steps / settings.steps) / settings.noise
            for name in changes[0]:
                weights[name] += rate * np.tensordot(shares, [one[name] for one in changes], 1)
            reached(steps := steps + 2 * settings.pairs)


if __name__ == "__main__":
    run_script(GeneralistSettings, learn, "generalist")
