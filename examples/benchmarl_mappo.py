"""BenchMARL's MAPPO on the raw PettingZoo form, scored by `compare`. Needs `pip install benchmarl`.

BenchMARL wants each environment as a task, which says where to find its spaces.
"""

import sys
import tempfile

import numpy as np
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type

import baselines
from baselines.benchmark import compare
from mec_env.multiagent import parallel_env

FRAMES = 1024


def make():
    return parallel_env(dynamic=True, raw=True)


class Offloading(PettingZooClass):
    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return lambda: PettingZooWrapper(make(), return_state=True, use_mask=True, seed=seed)

    def supports_continuous_actions(self):
        return False

    def supports_discrete_actions(self):
        return True

    def has_state(self):
        return True

    def has_action_mask(self):
        return True

    def max_steps(self, env):
        return 1000


def scored(experiment):
    @torch.no_grad()
    def act(observations, action_masks):
        seen = {
            "observation": torch.tensor(observations),
            "action_mask": torch.tensor(action_masks),
        }
        with set_exploration_type(ExplorationType.DETERMINISTIC):
            chosen = experiment.policy(TensorDict(user=TensorDict(seen, len(observations))))
        return np.asarray(chosen["user", "action"])

    return baselines.from_agent(act, make)


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 25
    config = ExperimentConfig.get_from_yaml()
    config.max_n_frames, config.lr, config.gamma = rounds * FRAMES, 1e-3, 0.9
    config.on_policy_collected_frames_per_batch, config.on_policy_n_envs_per_worker = FRAMES, 1
    config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 128, 3
    config.evaluation, config.loggers, config.create_json = False, [], False
    model = MlpConfig(
        num_cells=[64, 64], layer_class=torch.nn.Linear, activation_class=torch.nn.Tanh
    )
    with tempfile.TemporaryDirectory() as config.save_folder:
        task, mappo = Offloading("offloading", {}), MappoConfig.get_from_yaml()
        experiment = Experiment(task, mappo, model, seed=0, config=config)
        where = {"dynamic": True, "instances": min(4 * rounds, 100)}
        print(compare({"untrained": scored(experiment)}, **where))
        experiment.run()
        print(compare({"mappo": scored(experiment), "jcorams": "jcorams"}, **where))
