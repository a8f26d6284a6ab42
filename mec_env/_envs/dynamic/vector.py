"""What `gym.make_vec` gives for the dynamic ids."""

from mec_env._compiling import Array
from mec_env._envs.dynamic.batch import DynamicBatch
from mec_env._envs.shared.vector import TurnTakingVectorEnv


class DynamicVectorEnv(TurnTakingVectorEnv):
    """What `gym.make_vec("MEC-HetNet-Dynamic-v0")` gives."""

    _batch_type = DynamicBatch

    @property
    def tasks(self) -> list[dict[str, Array]]:
        """Each environment's tasks so far."""
        self._require_reset()
        return [self._batch.tasks(i) for i in range(self.num_envs)]

    @property
    def time_s(self) -> Array:
        """(num_envs,): when each environment's present slot opened."""
        self._require_reset()
        return self._batch.worlds.clock["now_s"][:, 0].copy()

    @property
    def arrived(self) -> Array:
        """(num_envs,): how many tasks have arrived in each environment's episode."""
        self._require_reset()
        return self._batch.worlds.clock["arrived"][:, 0].copy()
