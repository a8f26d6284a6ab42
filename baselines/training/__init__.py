"""What training scripts share. Needs the `train` extra.

A script subclasses `Settings`, writes `learn(run)`, and calls `run_script`. In `learn`, one of
these does the training:

- `fit` trains any algorithm of Stable-Baselines3. `LinkPolicy` and `RoundsPolicy` are policies for
  it, and `agents_vec_env` lets it learn in the PettingZoo environment.
- `ppo` trains a `RouteNetwork`, a `PriceNetwork` or a network of your own in dynamic
  `Environments`, by `PpoSettings`. `OptionsEnv` is the environment of `generalist`.
- `descend` trains a `RoundsNetwork` on the static problem, by a loss of your own.
- A loop of your own runs within `Run.saving`. The one that makes `learned` teaches an
  `OptionNetwork` from `Lessons`.
"""

from mec_env._internal.support import needing as _needing

with _needing("train", "baselines.training"):
    from baselines._policies.learned.lessons import Lessons
    from baselines._policies.learned.network import OptionNetwork
    from baselines._policies.rl.network import RoundsNetwork
    from baselines.training._agents import agents_vec_env
    from baselines.training._descend import descend
    from baselines.training._environments import Environments
    from baselines.training._fit import fit
    from baselines.training._link_policy import LinkPolicy
    from baselines.training._options_env import OptionsEnv
    from baselines.training._ppo import PpoSettings, ppo
    from baselines.training._price_network import PriceNetwork
    from baselines.training._rounds_policy import RoundsPolicy
    from baselines.training._route_network import RouteNetwork
    from baselines.training._run import Run
    from baselines.training._script import run_script, train
    from baselines.training._settings import Settings, setting

__all__ = [
    "Environments",
    "Lessons",
    "LinkPolicy",
    "OptionNetwork",
    "OptionsEnv",
    "PpoSettings",
    "PriceNetwork",
    "RoundsNetwork",
    "RoundsPolicy",
    "RouteNetwork",
    "Run",
    "Settings",
    "agents_vec_env",
    "descend",
    "fit",
    "ppo",
    "run_script",
    "setting",
    "train",
]
