"""What `gym.make_vec` gives for the static ids."""

from mec_env._envs.shared.vector import NativeVectorEnv, TurnTakingVectorEnv
from mec_env._envs.static.joint import JointBatch
from mec_env._envs.static.sequential import SequentialBatch


class JointVectorEnv(NativeVectorEnv):
    """What `gym.make_vec("MEC-HetNet-v0")` gives."""

    _batch_type = JointBatch


class SequentialVectorEnv(TurnTakingVectorEnv):
    """What `gym.make_vec("MEC-HetNet-Sequential-v0")` gives."""

    _batch_type = SequentialBatch
