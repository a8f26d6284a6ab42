"""What training scripts share. Needs the `train` extra.

A script subclasses `Settings`, writes `learn(run)`, and calls `run_script`.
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
    from baselines.training._ppo import PpoSettings, ppo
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
    "PpoSettings",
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
