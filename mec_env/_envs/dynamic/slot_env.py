"""The dynamic environment for many agents: all who are asked in a slot answer at once."""

from mec_env._envs.dynamic.batch import SlotBatch
from mec_env._envs.dynamic.env import DynamicEnv


class SlotEnv(DynamicEnv):
    """What the PettingZoo environment steps."""

    _batch_type = SlotBatch
