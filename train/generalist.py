"""Make the weights of `generalist`: PPO from the reward, on all eight tasks at once.

The network starts by taking the option that is cheapest at `tuned`'s prices.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from pytorch_optimizer import SOAP

from baselines._policies.dynamic.option_rows import COLUMNS, ShownOptions
from baselines.benchmark import compare
from baselines.training import Environments, PpoSettings, Run, ppo, run_script, setting
from baselines.training._price_network import PriceNetwork, example_rows
from mec_env import Scenario
from mec_env._internal.environments import Episodes, Shaping
from mec_env._internal.kernels import LOCAL, new_stream
from mec_env._internal.support import TASKS


@dataclass(frozen=True)
class GeneralistSettings(PpoSettings):
    """Train the network of `generalist`, and compare it with the baselines on --scenario."""

    out: str = "runs/generalist"
    steps: int = 45_000_000
    envs: int = setting(48, "Environments of each task; fewer of a larger one.")


class OptionsEnv(Episodes):
    """A vector environment whose actions are `Options`.

    A task's credit is `tuned`'s mean overhead. The shaped reward's own can be several times that,
    and under a discount the excess would be a charge for waiting.
    """

    def __init__(self, task: str, count: int) -> None:
        scenario = Scenario.load(task)
        self.num_envs = max(count * 9 // scenario.num_servers, 1)
        super().__init__(self.num_envs, scenario)
        played = compare(
            "tuned", scenario, dynamic=True, instances=self.count, seed=2, progress=False
        )
        credit = played.summary()["tuned"]["mean_overhead"]
        self._options = ShownOptions(self, task)
        self._reward = Shaping(self.count, scenario.num_users, credit)

    def reset(self, seed: list[int]) -> tuple[Any, ...]:
        for i in range(self.count):
            self.periods.stream[i] = new_stream(np.random.default_rng(seed[i]))
        self._begin(np.ones(self.count, bool))
        return (self._options.read().reshape(self.count, -1),)

    def step(self, actions: np.ndarray) -> tuple[Any, ...]:
        self._options.take(actions[:, None])
        self._advance(np.ones(self.count, bool))
        rewards, ended = self._reward.accounts["reward"][:, -1].copy(), self.choosers() < 0
        if ended.any():
            self._begin(ended)
        return self._options.read().reshape(self.count, -1), rewards, ended

    def _begin(self, chosen: np.ndarray) -> None:
        for i in chosen.nonzero()[0].tolist():
            self.start(i)
            self._reward.begin(i)
        self._advance(np.zeros(self.count, bool))

    def _advance(self, steps: np.ndarray) -> None:
        self.play(steps)
        self._reward.read(self, steps)
        self.time_s, self.arrived = (self.sims.clock[k] for k in ("now_s", "arrived"))

    def action_masks(self) -> np.ndarray:
        menu: Any = self._options.menu
        masks = menu["link"][:, 0] != LOCAL
        masks[:, 0] = True
        return masks


def learn(run: Run[GeneralistSettings]) -> None:
    torch.manual_seed(run.fresh_seed())
    envs = Environments([OptionsEnv(task, run.settings.envs) for task in TASKS], run.fresh_seed())
    network = PriceNetwork(
        run.settings.hidden, example_rows(envs), len(TASKS), COLUMNS, {"gap": 25}
    )
    network.layers[-1].weight.data.zero_()
    optimizer = SOAP(network.parameters(), betas=(0.9, 0.98), weight_decay=0, precondition_1d=True)
    ppo(run, network, envs, optimizer, "generalist")


if __name__ == "__main__":
    run_script(GeneralistSettings, learn, "generalist")
