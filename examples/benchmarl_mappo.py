"""BenchMARL's MAPPO on the raw PettingZoo form, scored by `compare`.

    pip install benchmarl
    python examples/benchmarl_mappo.py [ROUNDS]

It prints a table before training and one after. The overhead falls from about 9.7 to about 1.05.
The run is short and untuned, so that is not MAPPO's limit.
"""

import argparse
import tempfile
from collections.abc import Callable

import numpy as np
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from pettingzoo import ParallelEnv
from tensordict import TensorDict
from torchrl.envs import EnvBase, ExplorationType, PettingZooWrapper, set_exploration_type

import baselines
from baselines.benchmark import compare
from mec_env.multiagent import parallel_env

GROUP = "user"  # TorchRL groups the agents `user_0`, `user_1` and so on under this name.
MAX_SLOTS = 1000  # More than an episode has.
FRAMES = 1024  # Our choice of slots between updates, which is a few episodes.


def make_env() -> ParallelEnv:
    return parallel_env(dynamic=True, raw=True)


class Offloading(PettingZooClass):
    """BenchMARL wants each environment as a task, which says how to make it and what it offers."""

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: str
    ) -> Callable[[], EnvBase]:
        return lambda: PettingZooWrapper(make_env(), return_state=True, use_mask=True, seed=seed)

    def supports_continuous_actions(self) -> bool:
        return False

    def supports_discrete_actions(self) -> bool:
        return True

    def has_state(self) -> bool:
        return True  # MAPPO's critic sees the whole network.

    def has_action_mask(self) -> bool:
        return True

    def max_steps(self, env: EnvBase) -> int:
        return MAX_SLOTS


def policy_of(experiment: Experiment) -> baselines.Policy:
    """The experiment's likeliest actions, as a policy that `compare` takes."""

    @torch.no_grad()
    def act(observations: np.ndarray, action_masks: np.ndarray) -> np.ndarray:
        """Both arguments, and the result, have a row for each agent."""
        seen = {
            "observation": torch.tensor(observations),
            "action_mask": torch.tensor(action_masks),
        }
        with set_exploration_type(ExplorationType.DETERMINISTIC):
            chosen = experiment.policy(TensorDict({GROUP: TensorDict(seen, len(observations))}))
        return np.asarray(chosen[GROUP, "action"])

    return baselines.from_agent(act, make_env)


def short_config(rounds: int) -> ExperimentConfig:
    """BenchMARL's defaults, with our choices for a short run on one core."""
    config = ExperimentConfig.get_from_yaml()
    config.max_n_frames = rounds * FRAMES
    config.lr = 1e-3
    config.gamma = 0.9  # A slot's choices matter most to the next ten.
    config.on_policy_collected_frames_per_batch = FRAMES
    config.on_policy_n_envs_per_worker = 1
    config.on_policy_minibatch_size = 128
    config.on_policy_n_minibatch_iters = 3
    # `compare` does the scoring, so BenchMARL need not evaluate or log.
    config.evaluation = False
    config.loggers = []
    config.create_json = False
    return config


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train MAPPO, and compare it with JCORAMS.")
    parser.add_argument("rounds", nargs="?", type=int, default=25, help="of play and updates")
    args = parser.parse_args()

    episodes = min(4 * args.rounds, 100)  # A short trial gets a short comparison.
    config = short_config(args.rounds)
    model = MlpConfig(
        num_cells=[64, 64], layer_class=torch.nn.Linear, activation_class=torch.nn.Tanh
    )
    with tempfile.TemporaryDirectory() as folder:
        config.save_folder = folder
        task = Offloading("offloading", {})
        experiment = Experiment(task, MappoConfig.get_from_yaml(), model, seed=0, config=config)
        print(compare({"untrained": policy_of(experiment)}, dynamic=True, instances=episodes))
        experiment.run()
        policies = {"mappo": policy_of(experiment), "jcorams": "jcorams"}
        print(compare(policies, dynamic=True, instances=episodes))
