"""Computation offloading in a multi-server MEC network: the model and its environments.

Importing this package registers `MEC-HetNet-v0`, `MEC-HetNet-Sequential-v0`,
`MEC-HetNet-Dynamic-v0`, `MEC-HetNet-Slots-v0` and `MEC-HetNet-Suite-v0` with Gymnasium.
"""

import gymnasium as _gym

from mec_env import _former_names  # noqa: F401  # Importing it lets old pickles open.
from mec_env._envs.dynamic.environments.reward_wrappers import ConstraintCost, VectorReward
from mec_env._envs.dynamic.environments.single import DynamicEnv, SlotsEnv
from mec_env._envs.dynamic.environments.suite import SuiteEnv, SuiteVectorEnv
from mec_env._envs.dynamic.environments.vector import DynamicVectorEnv, SlotsVectorEnv
from mec_env._envs.dynamic.extending.world import World
from mec_env._envs.dynamic.public.decision import Decision
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.static.joint import JointEnv
from mec_env._envs.static.sequential import SequentialEnv
from mec_env._envs.static.vector import JointVectorEnv, SequentialVectorEnv
from mec_env._model.extension import Extension, Terms
from mec_env._model.instance import Instance
from mec_env._model.outcome import Outcome, evaluate, overheads
from mec_env._model.scenario import Scenario
from mec_env._version import __version__ as __version__

WAIT = -1
"""The link of a `Decision` that waits for the next slot."""

# These are written with the names above.
from mec_env import _former_attributes, extensions  # noqa: E402, F401

__all__ = [
    "WAIT",
    "ConstraintCost",
    "Decision",
    "DynamicEnv",
    "DynamicVectorEnv",
    "Extension",
    "Instance",
    "JointEnv",
    "JointVectorEnv",
    "Outcome",
    "Scenario",
    "SequentialEnv",
    "SequentialVectorEnv",
    "SlotsEnv",
    "SlotsVectorEnv",
    "State",
    "SuiteEnv",
    "SuiteVectorEnv",
    "Terms",
    "VectorReward",
    "World",
    "evaluate",
    "extensions",
    "overheads",
]

_gym.register(
    "MEC-HetNet-v0",
    entry_point="mec_env:JointEnv",
    vector_entry_point="mec_env:JointVectorEnv",
    max_episode_steps=100,
)
_gym.register(
    "MEC-HetNet-Sequential-v0",
    entry_point="mec_env:SequentialEnv",
    vector_entry_point="mec_env:SequentialVectorEnv",
)
_gym.register(
    "MEC-HetNet-Dynamic-v0",
    entry_point="mec_env:DynamicEnv",
    vector_entry_point="mec_env:DynamicVectorEnv",
)
_gym.register(
    "MEC-HetNet-Slots-v0",
    entry_point="mec_env:SlotsEnv",
    vector_entry_point="mec_env:SlotsVectorEnv",
)
_gym.register(
    "MEC-HetNet-Suite-v0",
    entry_point="mec_env:SuiteEnv",
    vector_entry_point="mec_env:SuiteVectorEnv",
)
